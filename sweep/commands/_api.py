"""The commands as Python functions. Each imports what it needs, so that `--help` and the actors start quickly."""

import contextlib
import os
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from sweep._packages import own_packages
from sweep._platform import refuse_windows

Folder = str | os.PathLike[str]


@contextlib.contextmanager
def _entered() -> Iterator[None]:
    with own_packages():
        refuse_windows()
        yield


def _words(overrides: Sequence[str] | str) -> Sequence[str]:
    return shlex.split(overrides) if isinstance(overrides, str) else overrides


def run(overrides: Sequence[str] | str = (), *, config_dir: Folder | None = None, **keys: Any) -> Any:
    """Run a sweep, as the `sweep` command does, and return its summary.

    Only the trials that are not stored yet are simulated. A Ray that the caller has started is used and left running.

    Args:
        overrides: keys as on the command line, such as `["K=32,64", "out=results"]`.
        config_dir: a folder with your own `scenario/` and `study/` files.
        keys: the config's keys, with dictionaries for groups. They win over `overrides`. A list means what brackets
            do, and a string what it would on the command line. `scenario` and the values of `detectors` may be
            functions, or dictionaries with the function under `_target_` beside its options. An option is swept by a
            range, a NumPy array or "1,2,3". A list is passed to a detector as it is.

    Returns:
        An `xarray.Dataset`. Several studies at once, as in `study=paper`, give an `xarray.DataTree` of those.

    Raises:
        detectors.InputError: a `ValueError` for bad input, before anything is started or written.

    >>> import sweep, tempfile
    >>> out = tempfile.mkdtemp()
    >>> summary = sweep.run(scenario="target", detector="Kelly", sinr_db=[-5, 10], pfa=0.1, out=out)
    SINR...
    >>> summary.pd.sel(sinr_db=10).item()
    1.0
    """
    with _entered():
        from sweep.commands._run import execute
        from sweep.config import compose

        summaries = execute(compose(_words(overrides), config_dir, keys))
        import xarray

    return xarray.DataTree.from_dict(summaries) if len(summaries) > 1 else next(iter(summaries.values()))


def trials(summary: Folder, /, **selection: Any) -> Any:
    """Read every trial behind some cells of a summary.

    Args:
        summary: the path or URL of a summary, beside its trials.
        selection: a value, a list or a slice of any coordinate, as for `Dataset.sel`.

    Returns:
        An `xarray.Dataset` with the further dimension `trial`. It has `score`, `detected` and each cell's `threshold`,
        so `detected.mean("trial")` is the summary's `pd`. Where detectors count echoes it has `order`, `angles` and
        `true_angles`; the paper's scene keeps angles only if it has echoes. It has each value that your detector
        returns by name, beside the scene's `true_NAME`.

    Raises:
        detectors.InputError: where a value is not in the summary, or the selection would not fit in memory.

    >>> import sweep, tempfile
    >>> out = tempfile.mkdtemp()
    >>> summary = sweep.run(scenario="target", detector="Kelly", sinr_db=[-5, 10], pfa=0.1, out=out)
    SINR...
    >>> sweep.trials(f"{out}/sweep.zarr", sinr_db=10).score.squeeze().shape
    (1000,)
    """
    with _entered():
        from detectors.inputs import InputError
        from sweep.summary import trials_of

        if not isinstance(summary, str | os.PathLike):
            raise InputError("sweep.trials needs the path of a summary, such as results/sweep.zarr.")
        return trials_of(summary, selection)


def draw(
    trials: int,
    overrides: Sequence[str] | str = (),
    *,
    signal: bool | None = None,
    config_dir: Folder | None = None,
    **keys: Any,
) -> dict[str, Any]:
    """Draw a scene's data at one point, to train a detector on or to look at. No sweep uses these random numbers.

    Args:
        trials: how many to draw.
        signal: False leaves the target out. By default the scenario decides.
        overrides, config_dir, keys: as for `run`, with one value for each key that the scene reads. Calls with the
            same `seed` share their noise, so give each class of a training set its own.

    Returns:
        The scene's fields by name. Each has the trials along its first axis, unless all trials share it. The paper's
        scene gives `primary` (trials, N, L), `secondary` (trials, N, K), `steering` (N,), `true_covariance` and
        `true_angles`.

    Raises:
        detectors.InputError: for bad input, or for more trials than half the free memory holds.

    >>> import sweep
    >>> sweep.draw(50, scenario="target", N=4, L=1, K=8, sinr_db=10)["secondary"].shape
    (50, 4, 8)
    """
    with _entered():
        from detectors.inputs import InputError, flag
        from detectors.scenes import Purpose, forget_draws
        from sweep.commands._draw import fields_of, scene_of
        from sweep.config import compose

        configs = compose(_words(overrides), config_dir, keys)
        if len(configs) > 1:
            raise InputError("sweep.draw draws from one scene, and these are several studies. Use one of them.")
        forget_draws()
        has_signal = None if signal is None else flag("signal", signal)
        return fields_of(scene_of(configs[0], has_signal, Purpose.DRAWING), trials)
