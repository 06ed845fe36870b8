"""A figure as the files that a run saves."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARK = "coherent-sweep"  # in the metadata of every file that we may overwrite
PNG_DPI = 200
# The tables of a font that say how to place its glyphs. A PDF places each glyph itself, and never reads them.
_TYPESETTING_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]


def render(figure: Figure, stamp: str) -> dict[str, bytes]:
    """Return a figure's "png" and "pdf" files, with `MARK` and the `stamp` in their metadata and no date.

    The figure is laid out once for both, and then keeps that layout. Left to itself, each saving would first draw it
    once more to that end.
    """
    import matplotlib

    figure.set_dpi(PNG_DPI)
    layout = figure.get_layout_engine()
    assert layout is not None
    layout.execute(figure)
    signature = f"{MARK} {stamp}"
    # A figure without a layout engine would get the one that the user's matplotlibrc names.
    with matplotlib.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        png = _saved(figure, "png", {"Software": signature})
        with _fonts_without_typesetting():
            pdf = _saved(figure, "pdf", {"Creator": signature, "CreationDate": None})
    return {"png": png, "pdf": pdf}


def _saved(figure: Figure, kind: str, metadata: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=PNG_DPI, metadata=metadata)
    return file.getvalue()


@contextlib.contextmanager
def _fonts_without_typesetting() -> Iterator[None]:
    """Have fontTools drop the tables that a PDF never reads. Cutting them down takes a quarter of a figure's time.

    Matplotlib passes no options on, so this changes a private default of fontTools. Where that is gone, nothing
    changes but the time.
    """
    from fontTools.subset import Options

    usual = getattr(Options, "_drop_tables_default", [])
    Options._drop_tables_default = [*usual, *_TYPESETTING_TABLES]
    try:
        yield
    finally:
        Options._drop_tables_default = usual
