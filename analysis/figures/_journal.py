"""The class of every figure. Importing it imports Matplotlib."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure


class JournalFigure(Figure):
    """A figure that shows itself in notebooks without pyplot, and saves at print resolution with editable fonts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "savefig.dpi": 300}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=150)
        return file.getvalue()
