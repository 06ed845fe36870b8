"""The report: one HTML page that holds its own figures."""

import base64
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import xarray as xr

from analysis.figures import FIGURES, MARK, Drawing
from analysis.report._claims import CLAIMS
from analysis.report._verdicts import judge
from analysis.tables import sinr_table


def report_page(
    summaries: Mapping[str, xr.Dataset], figures: Sequence[tuple[Drawing, xr.Dataset, bytes]], out: str
) -> str:
    """`figures` holds each drawing with its summary and its PNG."""
    studies = list(dict.fromkeys(figure.study for figure in FIGURES))
    where = "" if out == "results" else " " + shlex.quote(f"out={out}")
    sections = [
        {
            "name": name,
            "attrs": ds.attrs,
            "command": ds.attrs["command"] + where,
            "trials": " to ".join(f"{count:,}" for count in sorted({int(ds["trials"].min()), int(ds["trials"].max())})),
            "table": sinr_table(ds),
            "figures": [
                (drawing, base64.b64encode(image).decode(), int.from_bytes(image[16:20]) * 0.62)  # a PNG's width
                for drawing, source, image in figures
                if source is ds
            ],
        }
        for name, ds in sorted(
            summaries.items(), key=lambda item: [*studies, item[1].attrs["study"]].index(item[1].attrs["study"])
        )
    ]
    template = jinja2.Template(
        Path(__file__).with_name("report.html").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    return template.render(
        mark=MARK,
        where=where,
        report=shlex.join(["sweep", "report", out]),
        judgements=[judge(claim, summaries) for claim in CLAIMS],
        sections=sections,
        absent=[study for study in studies if all(ds.attrs["study"] != study for ds in summaries.values())],
    )
