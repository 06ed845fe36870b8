"""The report, and its verdicts on the published claims."""

from analysis.report._report import report_page

__all__ = ["report_page"]
