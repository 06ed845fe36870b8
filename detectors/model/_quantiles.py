"""Standard normals become draws of other laws, by increasing functions that are accurate in both tails."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from detectors.inputs import Array

TABLE_REACH = 9.0  # of the normals that the table of Gamma quantiles covers
TABLE_POINTS = 8001  # with so many, the table differs from SciPy's inverse by rounding alone
LEAST_TABLE_SHAPE = 0.1  # below it, the lowest quantiles underflow


def to_uniform(normals: Array, dtype: DTypeLike = float) -> Array:
    """Return Φ of the normals, kept below 1 as NumPy's uniform draws are."""
    from scipy import special

    values = special.ndtr(normals).astype(dtype, copy=False)
    return np.minimum(values, 1 - np.finfo(values.dtype).epsneg)


def to_exponential(normals: Array) -> Array:
    """Return -log(1 - Φ) of the normals."""
    from scipy import special

    return -special.log_ndtr(-normals)


def to_gamma(normals: Array, shape: ArrayLike) -> Array:
    """Return Gamma variables of scale 1. `shape` broadcasts to the normals."""
    shapes = np.asarray(shape, float)
    if shapes.ndim == 0 and shapes >= LEAST_TABLE_SHAPE and np.all(abs(normals) <= TABLE_REACH):
        return np.exp(_log_gamma_table(float(shapes))(normals))
    return _exact_gamma(normals, shapes)


def by_tails(normals: Array, lower: Callable[..., Array], upper: Callable[..., Array], *parameters: ArrayLike) -> Array:
    """Apply the inverses of a law's two tails, `lower(*parameters, p)` and `upper(*parameters, p)`.

    Each value comes from its nearer tail, whose probability does not round to 1.
    """
    from scipy import special

    tail = special.ndtr(-abs(normals))
    values = np.empty(normals.shape)
    for inverse, side in ((lower, normals <= 0), (upper, normals > 0)):
        arguments = [np.broadcast_to(parameter, normals.shape)[side] for parameter in parameters]
        values[side] = inverse(*arguments, tail[side])
    return values


def _exact_gamma(normals: Array, shape: ArrayLike) -> Array:
    from scipy import special

    values = by_tails(normals, special.gammaincinv, special.gammainccinv, shape)
    return np.where(np.equal(shape, 0), 0, values)  # NumPy allows a shape of 0


@functools.lru_cache(maxsize=64)
def _log_gamma_table(shape: float) -> Callable[[Array], Array]:
    """Fit a spline to the logarithm of the quantiles. SciPy's inverse alone would take most of a spiky scene's time."""
    from scipy.interpolate import CubicSpline

    normals = np.linspace(-TABLE_REACH, TABLE_REACH, TABLE_POINTS)
    return CubicSpline(normals, np.log(_exact_gamma(normals, shape)))
