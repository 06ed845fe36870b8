"""What a run leaves for people to read: the summaries, the table, the figures and the report."""

import tempfile
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import xarray as xr

from analysis.figures import MARK, general_drawings, overview, study_drawings
from analysis.metrics import is_benchmark, scorecard
from analysis.report import report_page
from analysis.tables import export, scorecard_latex, scorecard_text, sinr_table
from detectors.inputs import InputError
from sweep.commands._gallery import Gallery, put_ours
from sweep.commands._records import record_end
from sweep.plan import Plan, record_key
from sweep.store import Folder, Store
from sweep.summary import Summary, read_summary, summary_names, write_summary

WITH_REPORT = ("beyond", "selectivity", "benchmark")  # their figures are their point


def finish(store: Store, plans: Sequence[Plan], summaries: Mapping[str, xr.Dataset], said: Collection[str]) -> None:
    """`said` are the warnings that were given before the run."""
    folder = store.folder
    for plan, summary in zip(plans, summaries.values(), strict=True):
        write_summary(store, summary)
        record_end(store, plan)
        for caution in summary.attrs["warnings"].splitlines():
            if caution not in said:
                warnings.warn(caution, stacklevel=1)
    if len(summaries) > 1:
        print(f"Summaries: {', '.join(f'{name}.zarr' for name in summaries)} in {folder.place()}")
        write_report(store, summaries)
        return
    ((name, summary),) = summaries.items()
    print(scorecard_text(scorecard(summary)) if is_benchmark(summary) else sinr_table(summary))
    print(f"Summary: {folder.place(f'{name}.zarr')}")
    if summary.attrs["study"] in WITH_REPORT:
        write_report(store, summaries)
    elif (shown := Gallery(folder, ("png",)).hang([(summary, overview(name, summary))])[0]) and shown.written:
        print(f"Figure:  {folder.place(f'figures/{shown.drawing.name}.png')}")


def _stored(store: Store, fresh: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Every summary; for a run that has not written its own yet, what its finished trials give."""
    summaries = dict(fresh)
    summaries |= {name: read_summary(store.folder, name) for name in summary_names(store.folder) if name not in fresh}
    for name, data in store.runs().items():
        plan = Plan.from_record(data)
        if name not in summaries or summaries[name].attrs.get("plan") != record_key(plan.record):
            partial = Summary(plan, store)
            partial.update()
            summary = partial.dataset()
            if summary.pd.notnull().any() or name not in summaries:
                summaries[name] = summary.assign_attrs(unfinished="yes")
    return summaries


def _write_scorecard(folder: Folder, name: str, summary: xr.Dataset) -> None:
    card = scorecard(summary)
    with tempfile.TemporaryDirectory() as scratch:
        export(card.assign_attrs(source=MARK), file := Path(scratch, "scorecard.nc"))
        files = {
            f"{name}-scorecard.nc": file.read_bytes(),
            f"{name}-scorecard.tex": f"% {MARK}\n{scorecard_latex(card)}".encode(),
        }
    if written := [folder.place(key) for key, data in files.items() if put_ours(folder, key, data)]:
        print(f"Scorecard: {', '.join(written)}")


def write_report(store: Store, fresh: Mapping[str, xr.Dataset]) -> None:
    folder, summaries = store.folder, _stored(store, fresh)
    if not summaries:
        raise InputError(f"{folder.place()} holds no results. Use the out of a run, such as `sweep study=paper`.")
    gallery = Gallery(folder, ("png", "pdf"))
    own = [(summary, drawing) for name, summary in summaries.items() for drawing in study_drawings(name, summary)]
    pictures = gallery.hang(own)
    # A study whose overrides leave one of its figures impossible gets the general ones as well.
    complete = {summary.attrs["name"] for summary, _ in own} - {
        summary.attrs["name"] for (summary, _), each in zip(own, pictures, strict=True) if not each
    }
    pictures += gallery.hang(
        [
            (ds, drawing)
            for name, ds in summaries.items()
            if ds.attrs["name"] not in complete
            for drawing in general_drawings(name, ds)
        ]
    )
    for name, summary in summaries.items():
        if is_benchmark(summary):
            _write_scorecard(folder, name, summary)
    shown = [(each.drawing, each.summary, each.image) for each in pictures if each]
    if not put_ours(folder, "report.html", report_page(summaries, shown, folder.place()).encode()):
        raise InputError(f"{folder.place('report.html')} is not ours. Move it, and run `sweep report` again.")
    print(f"Figures: {folder.place('figures')}\nReport:  {folder.place('report.html')}")
