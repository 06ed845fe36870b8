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

from analysis.figures import MARK, STUDIES, Drawing
from analysis.labels import listed, scenes_with, values_of
from analysis.metrics import is_benchmark, scorecard
from analysis.report import _verdicts
from analysis.report._claims import CLAIMS
from analysis.report._findings import findings
from analysis.report._verdicts import Claim, Judgement, judge
from analysis.tables import scorecard_text, summary_tables

LEADS = ("06-one-echo-pd", "beyond-sinr", "benchmark-scorecard")  # the first of these that is there opens the page
MAX_ROWS = 1000  # of a table
PAGE_PIXELS = 0.62  # for each pixel of a PNG, which then stays sharp on a dense screen

_VERDICT_WORDS = {  # what is said of one claim, and of several
    _verdicts.HOLDS: ("holds", "hold"),
    _verdicts.IN_PART: ("holds only in part", "hold only in part"),
    _verdicts.AT_LOW_SINR: ("holds only at low SINR", "hold only at low SINR"),
    _verdicts.FAILS: ("does not hold", "do not hold"),
    _verdicts.TOO_CLOSE: ("is too close to call", "are too close to call"),
    _verdicts.TOO_FEW_TRIALS: ("cannot be judged without more trials", "cannot be judged without more trials"),
    _verdicts.OTHER_SETTINGS: ("was not run at the paper's settings", "were not run at the paper's settings"),
}


class _Picture(NamedTuple):
    """A figure as the page shows it."""

    drawing: Drawing
    summary: xr.Dataset
    png: bytes
    anchor: str

    @property
    def data(self) -> str:
        return base64.b64encode(self.png).decode()

    @property
    def size(self) -> tuple[int, int]:
        """The width and height on the page, from those in the PNG's header."""
        width, height = int.from_bytes(self.png[16:20]), int.from_bytes(self.png[20:24])
        return round(PAGE_PIXELS * width), round(PAGE_PIXELS * height)

    @property
    def number(self) -> str:
        """The number of the paper's figure that this one redraws, such as "2a". It is empty for any other."""
        # Its name is such as 02a-pfa, perhaps after the name of its summary and a hyphen.
        prefix = re.escape(f"{self.summary.attrs['name']}-")
        match = re.match(rf"(?:{prefix})?0?(\d+[ab]?)-", self.drawing.name)
        is_published = any(claim.study == self.summary.attrs["study"] for claim in CLAIMS)
        return match[1] if match and is_published else ""


class _Section(NamedTuple):
    """What the page says of one summary."""

    title: str
    summary: xr.Dataset
    command: str
    trials: str
    findings: list[str]
    shares_false_alarms: bool
    table: str
    pictures: list[_Picture]


def report_page(
    summaries: Mapping[str, xr.Dataset], figures: Sequence[tuple[Drawing, xr.Dataset, bytes]], out: str
) -> str:
    """The HTML of the report on the folder `out`. `figures` holds each drawing with its summary and its PNG."""
    out_override = "" if out == "results" else " " + shlex.quote(f"out={out}")
    pictures = [_Picture(*figure, f"f{number}") for number, figure in enumerate(figures)]
    lead = min(pictures, key=lambda picture: _rank(picture.drawing.name, LEADS), default=None)
    names = sorted(summaries, key=lambda name: _rank(summaries[name].attrs["study"], list(STUDIES)))
    judgements = [judge(claim, summaries) for claim in CLAIMS]
    judgements = [judgement for judgement in judgements if judgement.verdict != _verdicts.NOT_RUN]

    # The packaged studies are of the paper's scene, and of no help to someone who has run only scenes of their own.
    has_paper_scene = any("delta_theta" in ds.coords for ds in summaries.values())
    studies_run = {ds.attrs["study"] for ds in summaries.values()}
    source = Path(__file__).with_name("report.html").read_text("utf-8")
    return jinja2.Template(source, autoescape=True, trim_blocks=True).render(
        mark=MARK,
        out_override=out_override,
        report_command=shlex.join(["sweep", "report", out]),
        lead=lead,
        sections=[_section(name, summaries[name], pictures, out_override) for name in names],
        judgements=[(*judgement, _links(judgement.claim, pictures)) for judgement in judgements],
        tally=_tally(judgements),
        has_paper_detectors=any(_has_paper_detectors(ds) for ds in summaries.values()),
        other_studies={name: study for name, study in STUDIES.items() if has_paper_scene and name not in studies_run},
    )


def _rank(name: str, order: Sequence[str]) -> int:
    """The place of a name in an order. Names that are not in it come last."""
    return order.index(name) if name in order else len(order)


def _has_paper_detectors(ds: xr.Dataset) -> bool:
    return not {"AIC-D", "BIC-D", "GIC-D"}.isdisjoint(values_of(ds, "detector"))


def _section(name: str, ds: xr.Dataset, pictures: Sequence[_Picture], out_override: str) -> _Section:
    command = ds.attrs["command"]
    if not command.startswith("sweep.run"):
        command += out_override
    trial_counts = sorted({int(ds["trials"].min()), int(ds["trials"].max())})
    return _Section(
        title=_title(name, ds.attrs["study"]),
        summary=ds,
        command=command,
        trials=" to ".join(f"{count:,}" for count in trial_counts),
        findings=findings(ds),
        shares_false_alarms=_shows_nominal_false_alarms(ds),
        table=scorecard_text(scorecard(ds)) if is_benchmark(ds) else summary_tables(ds, MAX_ROWS),
        pictures=[picture for picture in pictures if picture.summary is ds],
    )


def _shows_nominal_false_alarms(ds: xr.Dataset) -> bool:
    """Whether a summary has false-alarm curves that a reader expects to lie on the rate that was asked for."""
    has_curves = "pd" in ds and scenes_with(ds, signal=False) is not None
    return has_curves and "pfa" in ds.coords and "sources" not in ds.coords


def _title(name: str, study: str) -> str:
    if study not in STUDIES:
        return f"The run “{name}”"
    return STUDIES[study].title if name == study else f"{STUDIES[study].title}: the run “{name}”"


def _tally(judgements: Sequence[Judgement]) -> str:
    """How many claims got each verdict, such as "13 hold and 1 is too close to call"."""
    counts = Counter(judgement.verdict for judgement in judgements)
    parts = []
    for verdict, (singular, plural) in _VERDICT_WORDS.items():
        if counts[verdict]:
            parts.append(f"{counts[verdict]} {singular if counts[verdict] == 1 else plural}")
    return listed(parts) if parts else ""


def _links(claim: Claim, pictures: Sequence[_Picture]) -> list[tuple[str, str | None]]:
    """Each of a claim's figure numbers, with the anchor of that figure if it was drawn."""
    of_study = [picture for picture in pictures if picture.summary.attrs["study"] == claim.study]
    anchors: dict[str, str] = {}
    # The summary with the study's own name comes first, because that is the one which is judged.
    of_study.sort(key=lambda picture: picture.summary.attrs["name"] != claim.study)
    for picture in of_study:
        anchors.setdefault(picture.number.rstrip("ab"), picture.anchor)
    return [(number, anchors.get(number)) for number in claim.figures.split(", ")]
