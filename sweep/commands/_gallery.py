"""Figures on disk. Each carries a stamp of what it was drawn from, and is drawn again only when that has changed."""

import functools
import hashlib
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
import xarray as xr

from analysis.figures import MARK, Drawing, render
from detectors.inputs import InputError
from sweep.code import fingerprint, own_source
from sweep.commands._forks import on_every_cpu
from sweep.store import Folder


class Picture(NamedTuple):
    drawing: Drawing
    summary: xr.Dataset
    image: bytes  # PNG
    written: bool


def put_ours(folder: Folder, key: str, data: bytes) -> bool:
    """Write a figure or page, unless someone else's file has its name. Ours carry a mark."""
    old, parent = folder.get(key), key.rpartition("/")[0]
    if (old and MARK.encode() not in old) or (parent and folder.get(parent) is not None):
        warnings.warn(
            f"{folder.place(key)} was not written, because a file that is not ours is in the way.", stacklevel=1
        )
        return False
    if old != data:
        folder.put(key, data)
    return True


def _stamp(summary: xr.Dataset) -> str:
    digest = hashlib.sha256(
        repr((fingerprint(own_source()), matplotlib.__version__, sorted(summary.attrs.items()))).encode()
    )
    for name in sorted(map(str, summary.variables)):
        values = summary[name].values
        digest.update(values.tobytes() if values.dtype.kind in "biuf" else repr(values.tolist()).encode())
    return digest.hexdigest()[:32]


def _draw(drawing: Drawing, kinds: Sequence[str], stamp: str) -> list[bytes] | None:
    """None where the summary lacks what the figure shows."""
    try:
        figure = drawing.draw()
    except (InputError, KeyError):
        return None
    files = [render(figure, kinds[0], stamp=stamp)]
    figure.set_layout_engine(None)  # the other formats keep that layout
    return files + [render(figure, kind, stamp=stamp) for kind in kinds[1:]]


class Gallery:
    def __init__(self, folder: Folder, kinds: Sequence[str]) -> None:
        self.folder, self.kinds = folder, kinds

    def _stored(self, drawing: Drawing, stamp: str) -> list[bytes] | None:
        files = [self.folder.get(f"figures/{drawing.name}.{kind}") or b"" for kind in self.kinds]
        whole = (stamp.encode() in file and file.rstrip().endswith((b"IEND\xaeB`\x82", b"%%EOF")) for file in files)
        return files if all(whole) else None

    def hang(self, jobs: Sequence[tuple[xr.Dataset, Drawing]]) -> list[Picture | None]:
        summaries = {id(summary): summary for summary, _ in jobs}
        stamps = {key: _stamp(summary) for key, summary in summaries.items()}
        files = [self._stored(drawing, stamps[id(summary)]) for summary, drawing in jobs]
        stale = {
            place: functools.partial(_draw, drawing, self.kinds, stamps[id(summary)])
            for place, (summary, drawing) in enumerate(jobs)
            if not files[place]
        }
        for place, drawn in zip(stale, on_every_cpu(list(stale.values())), strict=True):
            files[place] = drawn
        pictures: list[Picture | None] = []
        for (summary, drawing), own in zip(jobs, files, strict=True):
            keys = (f"figures/{drawing.name}.{kind}" for kind in self.kinds)
            written = [put_ours(self.folder, key, data) for key, data in zip(keys, own or (), strict=False)]
            pictures.append(Picture(drawing, summary, own[0], written[0]) if own else None)
        return pictures
