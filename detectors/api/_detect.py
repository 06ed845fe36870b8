"""The detector on recorded snapshots, with a threshold calibrated for them."""

from collections.abc import Callable, MutableMapping
from typing import Any

from numpy.typing import ArrayLike

from detectors.api._cells import rule_of
from detectors.api._detection import Detection
from detectors.api._procedure import Procedure
from detectors.model import Geometry
from detectors.search import Search


def detect(
    primary: ArrayLike,
    secondary: ArrayLike | None = None,
    *,
    covariance: ArrayLike | None = None,
    noise_power: float | None = None,
    detector: str = "GIC-D",
    rho: float = 80.0,
    pfa: float = 1e-3,
    search: str = "gridless",
    max_order: int | None = None,
    grid: ArrayLike = Search.grid,
    target: float = Search.target,
    spacing: float = Geometry.spacing,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    penalty: float | None = None,
    estimator: str = "sample",
    positions: ArrayLike | None = None,
    tolerance_gain_db: float = 0.0,
    tolerance_phase_deg: float = 0.0,
    calibrations: MutableMapping[str, Any] | None = None,
    guard_deg: float | None = None,
) -> Detection:
    """Decide whether a target is present, and count and locate its coherent echoes.

    The threshold is simulated for these sizes, this geometry and the estimated covariance. A stack of cells shares
    one, which is set at their mean covariance. Each answer is then checked against its data: see its `warnings`.

    Args:
        primary: (..., N, L) complex snapshots of the cell, or cells, under test.
        secondary: (..., N, K) snapshots of interference alone. Without any, give `covariance` or `noise_power`.
            SCALE-D, TEXTURE-D and GASD need none of the three in white noise, whose power does not matter to them.
        covariance: the (N, N) covariance of the interference, where it is known.
        noise_power: the power of white noise in each element, where that is all the interference.
        detector: the label of a built-in detector. MIXED-D also lists the sources that are not the target's echoes.
        rho: GIC-D's penalty, above 1.
        pfa: the false-alarm rate of each cell.
        search: `gridless`, `refined`, `exhaustive` or `cyclic`.
        max_order: the most echoes to fit; by default 4, or N - 2 for a smaller array.
        grid: the candidate angles of echoes, in degrees from broadside.
        target: the look direction, in degrees from broadside.
        spacing: between the elements of a uniform line, in wavelengths.
        seed: of the calibration.
        progress: a function that the calibration calls with the evaluations done and their total.
        penalty: what each echo costs a detector that has this option; by default the detector's own.
        estimator: of the covariance: `sample`, `persymmetric`, `toeplitz` or `tyler`.
        positions: of the elements, in place of `spacing`: (N,) along a line or (N, 2), in wavelengths.
        tolerance_gain_db: the deviation of the elements' gains to allow for, so that it makes no false echoes.
        tolerance_phase_deg: likewise that of their phases.
        calibrations: a dictionary that keeps the thresholds under a known covariance from call to call.
        guard_deg: for MIXED-D, the least angle between the look direction and another source; by default half of the
            array's beamwidth.

    Returns:
        A `Detection`. For a stack of cells, its fields have the stack's leading dimensions.

    Raises:
        InputError: a `ValueError` that names the cause.

    Example:
        A target at 0° and its echo at 15° share one waveform, in white noise.

        >>> import numpy as np, detectors
        >>> rng = np.random.default_rng(0)
        >>> waveform, noise = rng.normal(size=(1, 80)).view(complex), rng.normal(size=(8, 80)).view(complex)
        >>> primary = detectors.steering([0, 15], N=8) @ [[10], [5]] @ waveform + noise
        >>> answer = detectors.detect(primary, noise_power=2, max_order=2, pfa=0.1)
        >>> print(answer.detected, answer.angles.round(), answer.powers_db.round())
        True [15.] [-6.]
    """
    procedure = Procedure(
        rule=rule_of(detector, rho, penalty, guard_deg),
        covariance=covariance,
        noise_power=noise_power,
        pfa=pfa,
        search=search,
        max_order=max_order,
        grid=grid,
        target=target,
        spacing=spacing,
        positions=positions,
        estimator=estimator,
        tolerance_gain_db=tolerance_gain_db,
        tolerance_phase_deg=tolerance_phase_deg,
        seed=seed,
        progress=progress,
        calibrations=calibrations,
    )
    return procedure.run([(primary, secondary)])
