"""What a run leaves for people to read: the summaries, the table, the figures and the report."""

from collections.abc import Mapping

import xarray as xr

from analysis.figures import MARK, figures_of, overview, render
from analysis.report import report_page
from analysis.tables import sinr_table
from detectors.inputs import InputError
from sweep.commands._receipt import Receipt
from sweep.plan import Plan
from sweep.store import Folder, Store
from sweep.summary import Summary, read_summary, summary_names, write_summary


def _put(folder: Folder, key: str, data: bytes, receipt: Receipt) -> bool:
    """Write a figure or page, unless someone else's file has its name. Ours carry a mark."""
    receipt.files.append(key)
    old, parent = folder.get(key), key.rpartition("/")[0]
    if (old and MARK.encode() not in old) or (parent and folder.get(parent) is not None):
        receipt.cautions.append(f"{folder.place(key)} was not written, because a file that is not ours is in the way.")
        receipt.files.append(parent or key)  # to notice when it has gone
        return False
    folder.put(key, data)
    return True


def finish(store: Store, summaries: Mapping[str, xr.Dataset]) -> Receipt:
    folder, receipt = store.folder, Receipt()
    for summary in summaries.values():
        receipt.files += write_summary(store, summary)
        receipt.cautions += summary.attrs["warnings"].splitlines()
    if len(summaries) > 1:
        receipt.lines.append(f"Summaries: {', '.join(f'{name}.zarr' for name in summaries)} in {folder.place()}")
        write_report(store, summaries, receipt)
        return receipt
    ((name, summary),) = summaries.items()
    receipt.lines += [sinr_table(summary), f"Summary: {folder.place(f'{name}.zarr')}"]
    drawing = overview(name, summary)
    if _put(folder, key := f"figures/{drawing.name}.png", render(drawing.draw(), "png"), receipt):
        receipt.lines.append(f"Figure:  {folder.place(key)}")
    return receipt


def _stored(store: Store, fresh: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Every summary; for a run that has not written its own yet, what its finished trials give."""
    summaries = dict(fresh)
    summaries |= {name: read_summary(store.folder, name) for name in summary_names(store.folder) if name not in fresh}
    for name, data in store.runs().items():
        plan = Plan.from_data(data)
        if name not in summaries or summaries[name].attrs.get("plan") != plan.key:
            partial = Summary(plan, store)
            partial.update()
            summary = partial.dataset()
            if summary.pd.notnull().any() or name not in summaries:
                summaries[name] = summary.assign_attrs(unfinished="yes")
    return summaries


def write_report(store: Store, fresh: Mapping[str, xr.Dataset], receipt: Receipt) -> None:
    folder, summaries = store.folder, _stored(store, fresh)
    if not summaries:
        raise InputError(f"{folder.place()} holds no results. Use the out of a run, such as `sweep study=paper`.")
    shown = []
    for name, summary in summaries.items():
        for drawing, figure in figures_of(name, summary):
            image = render(figure, "png")
            figure.set_layout_engine("none")  # the PDF keeps that layout
            _put(folder, f"figures/{drawing.name}.png", image, receipt)
            _put(folder, f"figures/{drawing.name}.pdf", render(figure, "pdf"), receipt)
            shown.append((drawing, summary, image))
    if not _put(folder, "report.html", report_page(summaries, shown, folder.place()).encode(), receipt):
        receipt.show()
        raise InputError(f"{folder.place('report.html')} is not ours. Move it, and run `sweep report` again.")
    receipt.lines += [f"Figures: {folder.place('figures')}", f"Report:  {folder.place('report.html')}"]
