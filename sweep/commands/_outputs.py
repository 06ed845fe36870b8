"""What a run leaves for people to read: the summaries, the tables, the figures and the report."""

import shlex
import tempfile
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import xarray as xr

from analysis.figures import MARK, STUDIES, general_drawings, run_drawings, study_drawings
from analysis.metrics import is_benchmark, scorecard
from analysis.tables import export, scorecard_latex, scorecard_text, summary_tables
from detectors.inputs import InputError
from sweep.commands._figures import Picture, figure_key, put_ours, save_figures
from sweep.commands._records import record_end
from sweep.plan import Plan, record_key
from sweep.store import Folder, Store
from sweep.summary import Summary, read_summary, summary_names, update_summaries, write_summary

# Studies whose own figures are their point, so that a run of one alone ends with the report.
WITH_REPORT = (
    "beyond",
    "selectivity",
    "benchmark",
    "classic",
    "doppler",
    "airborne",
    "mixed_false_alarms",
    "mixed_pd",
)


def finish(store: Store, plans: Sequence[Plan], summaries: Mapping[str, xr.Dataset], said: Collection[str]) -> None:
    """Write a run's summaries, and show its results. `said` are the warnings that were given before the run."""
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
    print(scorecard_text(scorecard(summary)) if is_benchmark(summary) else summary_tables(summary))
    print(f"Summary: {folder.place(f'{name}.zarr')}", flush=True)
    if summary.attrs["study"] in WITH_REPORT:
        write_report(store, summaries)
        return
    for picture in save_figures(folder, [(summary, drawing) for drawing in run_drawings(name, summary)]):
        if picture.is_saved:
            print(f"Figure:  {folder.place(figure_key(picture.drawing, 'png'))}")
    if summary.attrs["study"] in STUDIES:
        command = shlex.join(["sweep", "report", folder.place()])
        print(f"This study has figures of its own. To draw them, run: {command}")


def write_report(store: Store, fresh: Mapping[str, xr.Dataset]) -> None:
    """Write the figures and the report of all that a store holds. `fresh` are summaries that need not be read again."""
    from analysis.report import report_page  # most runs write no report, and need not import its templates

    folder, summaries = store.folder, _all_summaries(store, fresh)
    if not summaries:
        raise InputError(f"{folder.place()} holds no results. Use the out of a run, such as `sweep study=paper`.")
    pictures = _save_report_figures(folder, summaries)
    for name, summary in summaries.items():
        if is_benchmark(summary):
            _write_scorecard(folder, name, summary)
    figures = [(picture.drawing, picture.summary, picture.png) for picture in pictures]
    if not put_ours(folder, "report.html", report_page(summaries, figures, folder.place()).encode()):
        raise InputError(f"{folder.place('report.html')} is not ours. Move it, and run `sweep report` again.")
    print(f"Figures: {folder.place('figures')}\nReport:  {folder.place('report.html')}")


def _all_summaries(store: Store, fresh: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Every summary of a store. A run that has not written its own yet gets one of the trials that it has finished."""
    summaries = dict(fresh)
    for name in summary_names(store.folder):
        if name not in summaries:
            summaries[name] = read_summary(store.folder, name)
    for name, record in store.runs().items():
        if name in summaries and summaries[name].attrs.get("plan") == record_key(record):
            continue
        plan = Plan.from_record(record)
        if name in summaries and summaries[name].attrs.get("plan") == record_key(plan.record):
            continue  # an earlier release wrote the record in another form
        unfinished = Summary(plan, store)
        update_summaries([unfinished])
        summary = unfinished.dataset()
        if name not in summaries or _has_results(summary):
            summaries[name] = summary.assign_attrs(unfinished="yes")
    return summaries


def _has_results(summary: xr.Dataset) -> bool:
    return bool(summary["pd"].notnull().any() if "pd" in summary else summary["trials"].any())


def _save_report_figures(folder: Folder, summaries: Mapping[str, xr.Dataset]) -> list[Picture]:
    """Each study's own figures, and the general ones of a summary that has no study or lacks any of those figures."""
    of_studies = {name: study_drawings(name, summary) for name, summary in summaries.items()}
    pictures = save_figures(folder, [(summaries[name], drawing) for name in summaries for drawing in of_studies[name]])
    general = []
    for name, summary in summaries.items():
        drawn = sum(picture.summary is summary for picture in pictures)
        if drawn and drawn == len(of_studies[name]):
            continue
        taken = {picture.drawing.name for picture in pictures}
        general += [(summary, drawing) for drawing in general_drawings(name, summary) if drawing.name not in taken]
    return pictures + save_figures(folder, general)


def _write_scorecard(folder: Folder, name: str, summary: xr.Dataset) -> None:
    card = scorecard(summary)
    with tempfile.TemporaryDirectory() as scratch:
        netcdf = Path(scratch, "scorecard.nc")
        export(card.assign_attrs(source=MARK), netcdf)
        files = {
            f"{name}-scorecard.nc": netcdf.read_bytes(),
            f"{name}-scorecard.tex": f"% {MARK}\n{scorecard_latex(card)}".encode(),
        }
    written = [folder.place(key) for key, data in files.items() if put_ours(folder, key, data)]
    if written:
        print(f"Scorecard: {', '.join(written)}")
