"""Stored batches become xarray datasets."""

from sweep.summary._files import find_summary, read_summary, record_of, summary_names, write_summary
from sweep.summary._summary import Summary, update_summaries
from sweep.summary._trials import trials_of

__all__ = [
    "Summary",
    "find_summary",
    "read_summary",
    "record_of",
    "summary_names",
    "trials_of",
    "update_summaries",
    "write_summary",
]
