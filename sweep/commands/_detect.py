"""`sweep detect`: from a file and overrides to an answer on the screen, in JSON or in files."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace

from analysis.figures import plot_beam, plot_range
from analysis.tables import export
from detectors.api import Detection, Procedure
from detectors.catalogue import BuiltIn, built_in, options_of
from detectors.inputs import InputError
from detectors.model import Geometry
from sweep._progress import Progress
from sweep.commands._detect_options import Options, parse_options
from sweep.commands._detect_output import Setup, as_json, as_text
from sweep.commands._detect_thresholds import Calibrations
from sweep.plan import angle_grid
from sweep.recordings import FileLayout, Recording, files_of, read_recording


def detect_file(file: str, overrides: Sequence[str], in_json: bool) -> None:
    """Run the detector on a recording, print its answer, and write the files that were asked for."""
    options = parse_options(overrides)
    rule = built_in(options["detector"], options["rho"], penalty=options["penalty"], guard=options["guard_deg"])
    _refuse_overwriting(file, options)
    recording = load_recording(file, options, rule)
    _refuse_mistaken_guard(options, recording, rule)
    array = _array_used(options, recording)
    noun = "frame" if recording.frame else "cell"

    with _progress_bar() as progress:
        answer = _procedure(rule, options, recording, array, progress).run(recording.parts(), noun)
    answer = replace(answer, warnings=(*recording.warnings, *answer.warnings))

    N, L = recording.primary.shape[-2:]
    setup = Setup(str(rule), options["search"], options["pfa"], N, L, recording.K)
    print(as_json(answer, setup, recording.notes) if in_json else as_text(answer, setup, recording.notes, noun))
    if options["out"]:
        attributes = {key: value for key, value in setup._asdict().items() if value is not None}
        export(answer.to_dataset().assign_attrs(attributes), options["out"])
    if options["plot"]:
        _plot(answer, options, recording, array)


def load_recording(file: str, options: Options, rule: BuiltIn) -> Recording:
    """Read a file as the options describe it. Positions give N, since there is one for each of the file's elements."""
    layout = FileLayout(**{field.name: options[field.name] for field in fields(FileLayout)})
    if options["array.positions"]:
        layout = replace(layout, N=Geometry.of(layout.N, options["spacing"], options["array.positions"]).N)
    return read_recording(file, layout, needs_no_level="level" in rule.survives)


def _refuse_overwriting(file: str, options: Options) -> None:
    out = options["out"]
    if not out or not out.exists():
        return
    inputs = files_of(file)
    for key in ("imaginary", "secondary", "secondary_imaginary", "covariance", "positions_file"):
        reference = options[key]
        if reference:  # which is FILE or FILE:NAME, and a file's own name may have a colon
            inputs += files_of(reference) + files_of(reference.rpartition(":")[0])
    if any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"out={out} would overwrite a file that is read. Use another name.")


def _refuse_mistaken_guard(options: Options, recording: Recording, rule: BuiltIn) -> None:
    """In a sweep, a detector's option `guard` is in degrees. Here that key was taken first, for cells."""
    if options["guard"] is not None and not recording.uses_neighbours and "guard" in options_of(rule.label):
        raise InputError(
            f"guard={options['guard']} counts the cells between a cell and its neighbours, and none are used here. "
            f"For {rule.label}'s guard in degrees, use guard_deg={options['guard']}."
        )


def _array_used(options: Options, recording: Recording) -> Geometry:
    """Give the geometry of the elements that `elements=` keeps. The options describe all of the file's."""
    N, elements = recording.primary.shape[-2], options["elements"] or slice(None)
    if options["array.positions"]:
        return Geometry.of(N, Geometry.spacing, options["array.positions"][elements])
    spacing = options["spacing"] * (elements.step or 1)
    if spacing != options["spacing"]:
        recording.notes.append(f"The elements used are {spacing:g} wavelengths apart.")
    return Geometry.of(N, spacing, None)


def _procedure(
    rule: BuiltIn, options: Options, recording: Recording, array: Geometry, progress: Callable[[int, int], None]
) -> Procedure:
    return Procedure(
        rule=rule,
        covariance=recording.covariance,
        noise_power=options["noise_power"],
        pfa=options["pfa"],
        search=options["search"],
        max_order=options["max_order"],
        grid=angle_grid(options["grid.start"], options["grid.stop"], options["grid.step"]),
        target=options["target"],
        spacing=Geometry.spacing if array.positions else array.spacing,
        positions=array.positions or None,
        estimator=options["estimator"],
        tolerance_gain_db=options["tolerance.gain_db"],
        tolerance_phase_deg=options["tolerance.phase_deg"],
        seed=options["seed"],
        progress=progress,
        calibrations=Calibrations(),
    )


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """Give a function that shows the calibration's progress. A stored threshold never calls it, and gets no bar."""
    bar = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        bar = bar or Progress(total, total, "Calibrating: ")
        bar.advance(done - bar.done, done - bar.done)
        bar.show()

    try:
        yield show
    finally:
        if bar:
            bar.close()


def _plot(answer: Detection, options: Options, recording: Recording, array: Geometry) -> None:
    sector = options["grid.start"], options["grid.stop"]
    if len(recording.primary.shape) > 2:
        figure = plot_range(answer, sector, recording.frame)
    else:
        figure = plot_beam(recording.primary[:], answer, options["target"], array, sector)
    figure.savefig(options["plot"])
