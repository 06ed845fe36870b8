"""Stored batches become xarray datasets."""

from sweep.summary._files import open_summary, read_summary, summary_names, write_summary
from sweep.summary._summary import Summary

__all__ = ["Summary", "open_summary", "read_summary", "summary_names", "write_summary"]
