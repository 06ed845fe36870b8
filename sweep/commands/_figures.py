"""Figures on disk. Each carries a stamp of what it was drawn from, and is drawn again only when that has changed."""

import functools
import hashlib
import importlib.metadata
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from analysis.figures import MARK, Drawing, render
from detectors.inputs import InputError
from sweep._forks import on_every_cpu
from sweep.code import fingerprint, own_source
from sweep.store import Folder

_LAST_BYTES = {"png": b"IEND\xaeB`\x82", "pdf": b"%%EOF"}  # of a whole file in each format that is saved

Files = dict[str, bytes]  # one figure, by format


class Picture(NamedTuple):
    """A figure that was drawn, or was found up to date."""

    drawing: Drawing
    summary: xr.Dataset
    png: bytes
    is_saved: bool  # False where someone else's file has the PNG's name


def put_ours(folder: Folder, key: str, data: bytes) -> bool:
    """Write a figure or a page, unless someone else's file is in the way, and tell whether it is there now.

    Our own files are known by the `MARK` that each of them holds.
    """
    existing, parent = folder.get(key), key.rpartition("/")[0]
    is_foreign = bool(existing and MARK.encode() not in existing)
    parent_is_file = bool(parent) and folder.get(parent) is not None
    if is_foreign or parent_is_file:
        message = f"{folder.place(key)} was not written, because a file that is not ours is in the way."
        warnings.warn(message, stacklevel=1)
        return False
    if existing != data:
        folder.put(key, data)
    return True


def save_figures(folder: Folder, figures: Sequence[tuple[xr.Dataset, Drawing]]) -> list[Picture]:
    """Bring the PNG and PDF of each figure up to date. One that cannot be drawn is left out of the result."""
    summaries = {id(summary): summary for summary, _ in figures}
    stamps = {identity: _stamp(summary) for identity, summary in summaries.items()}
    files = [_stored(folder, drawing, stamps[id(summary)]) for summary, drawing in figures]
    draw_calls = {
        number: functools.partial(_draw, drawing, stamps[id(summary)])
        for number, (summary, drawing) in enumerate(figures)
        if not files[number]
    }
    if draw_calls:
        import_drawing_libraries()  # once, and not in every fork
    for number, drawn in zip(draw_calls, on_every_cpu(list(draw_calls.values())), strict=True):
        files[number] = drawn

    pictures = []
    for (summary, drawing), formats in zip(figures, files, strict=True):
        saved = {kind: put_ours(folder, figure_key(drawing, kind), data) for kind, data in formats.items()}
        if formats:
            pictures.append(Picture(drawing, summary, formats["png"], saved["png"]))
    return pictures


def figure_key(drawing: Drawing, kind: str) -> str:
    """The name of a figure's file in the results folder."""
    return f"figures/{drawing.name}.{kind}"


def import_drawing_libraries() -> None:
    """Import what drawing needs. That takes half a second, which a run can spend while its actors compute."""
    for module in ("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset"):
        importlib.import_module(module)


def _stamp(summary: xr.Dataset) -> str:
    """A digest of all that a figure depends on: the summary, our own code, and Matplotlib's version."""
    code = fingerprint(own_source()), importlib.metadata.version("matplotlib")
    digest = hashlib.sha256(repr((code, sorted(summary.attrs.items()))).encode())
    for name in sorted(map(str, summary.variables)):
        values = summary.variables[name].values
        is_numeric = values.dtype.kind in "biuf"
        digest.update(values.tobytes() if is_numeric else repr(values.tolist()).encode())
    return digest.hexdigest()[:32]


def _stored(folder: Folder, drawing: Drawing, stamp: str) -> Files:
    """A figure's files if all of them are whole and carry the stamp, and else nothing."""
    files = {kind: folder.get(figure_key(drawing, kind)) or b"" for kind in _LAST_BYTES}
    for kind, data in files.items():
        if stamp.encode() not in data or not data.rstrip().endswith(_LAST_BYTES[kind]):
            return {}
    return files


def _draw(drawing: Drawing, stamp: str) -> Files:
    """A figure's files, or nothing where the summary lacks what the figure shows."""
    try:
        figure = drawing.draw()
    except InputError:
        return {}
    return render(figure, stamp)
