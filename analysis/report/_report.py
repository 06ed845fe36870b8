"""The report: one HTML page that holds its own figures, and opens with what was found."""

import base64
import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import xarray as xr

from analysis.figures import FIGURES, MARK, Drawing
from analysis.metrics import is_benchmark, scorecard
from analysis.report._claims import CLAIMS
from analysis.report._findings import findings
from analysis.report._verdicts import Claim, judge
from analysis.tables import scorecard_text, sinr_table

LEADS = ("06-one-echo-pd", "beyond-sinr", "benchmark-scorecard")  # the first of these that is there opens the page


class _Shown(NamedTuple):
    drawing: Drawing
    summary: xr.Dataset
    data: str
    width: int
    height: int
    anchor: str


def report_page(
    summaries: Mapping[str, xr.Dataset], figures: Sequence[tuple[Drawing, xr.Dataset, bytes]], out: str
) -> str:
    """`figures` holds each drawing with its summary and its PNG."""
    studies = list(dict.fromkeys(figure.study for figure in FIGURES))
    where = "" if out == "results" else " " + shlex.quote(f"out={out}")
    shown = [
        _Shown(drawing, ds, base64.b64encode(image).decode(), _pixels(image[16:20]), _pixels(image[20:24]), f"f{place}")
        for place, (drawing, ds, image) in enumerate(figures)
    ]
    lead = next((each for name in LEADS for each in shown if each.drawing.name == name), shown[0] if shown else None)
    ordered = sorted(
        summaries.items(), key=lambda item: [*studies, item[1].attrs["study"]].index(item[1].attrs["study"])
    )
    sections = [
        {
            "name": name,
            "attrs": ds.attrs,
            "leads": lead is not None and lead.summary is ds,
            "command": ds.attrs["command"] + where * (not ds.attrs["command"].startswith("sweep.run")),
            "trials": " to ".join(f"{count:,}" for count in sorted({int(ds["trials"].min()), int(ds["trials"].max())})),
            "findings": findings(ds),
            "noise": not ds["signal"].all(),
            "table": scorecard_text(scorecard(ds)) if is_benchmark(ds) else sinr_table(ds),
            "figures": [each for each in shown if each.summary is ds and each is not lead],
        }
        for name, ds in ordered
    ]
    judgements = [judge(claim, summaries) for claim in CLAIMS]
    template = jinja2.Template(
        Path(__file__).with_name("report.html").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    return template.render(
        mark=MARK,
        where=where,
        report=shlex.join(["sweep", "report", out]),
        lead=lead,
        judgements=[(*each, _links(each.claim, shown)) for each in judgements if each.verdict != "not run"],
        verdicts=Counter(each.verdict for each in judgements if each.verdict != "not run").most_common(),
        sections=sections,
        absent=[study for study in studies if all(ds.attrs["study"] != study for ds in summaries.values())],
    )


def _links(claim: Claim, shown: Sequence[_Shown]) -> list[tuple[str, str | None]]:
    """Each of a claim's figure numbers, with the anchor of that figure if it was drawn."""
    own = sorted(
        (each for each in shown if each.summary.attrs["study"] == claim.study),
        key=lambda each: each.summary.attrs["name"] != claim.study,
    )
    return [
        (
            number,
            next((each.anchor for each in own if re.search(rf"(^|-){int(number):02}[ab]?-", each.drawing.name)), None),
        )
        for number in claim.figure.split(", ")
    ]


def _pixels(size: bytes) -> int:
    """On the page, from a size in a PNG's header."""
    return round(0.62 * int.from_bytes(size))
