"""A summary as text, and as files for other programs."""

from analysis.tables._export import WRITERS, export
from analysis.tables._scorecards import scorecard_latex, scorecard_text
from analysis.tables._table import align, summary_tables

__all__ = ["WRITERS", "align", "export", "scorecard_latex", "scorecard_text", "summary_tables"]
