"""A summary as text, and as files for other programs."""

from analysis.tables._export import WRITERS, export
from analysis.tables._table import align, sinr_table

__all__ = ["WRITERS", "align", "export", "sinr_table"]
