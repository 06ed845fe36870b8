"""A stand-in for NumPy's generator, through which splitting can move the draws of any scene.

Each trial has a row of standard normals. A draw takes the next columns of every row, and passes them
through Φ and the inverse distribution function of its law. So the scene becomes a function of the row,
and a Markov chain that keeps the row Gaussian keeps the scene's law.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from detectors.inputs import Array
from detectors.model import by_tails, to_exponential, to_gamma, to_uniform

Size = int | tuple[int, ...] | None
Generator: Any = np.random.Generator  # untyped, since its stubs overload each method dozens of times

WIDTH_PROBE_TRIALS = (3, 11, 47)  # several, so that no fixed size of a scene can pass for the number of trials
MOST_INTEGERS = 2**44  # Φ in double precision is too coarse to make more integers equally likely


class CannotSplit(Exception):
    """The stand-in cannot serve a scene. The text is a clause that says why, in which "it" is the scene."""


class StandIn(Generator):  # type: ignore[misc]
    """A generator whose draws are functions of `normals`, which is (trials, width).

    Its methods take NumPy's arguments. Every draw must have the trials along its first axis. It is a
    `numpy.random.Generator`, so that `default_rng` and SciPy pass it on and do not seed another from it.

    >>> rng = StandIn(np.zeros((2, 3)))
    >>> rng.uniform(0, 10, size=(2, 3))
    array([[5., 5., 5.],
           [5., 5., 5.]])
    >>> rng.finish()
    """

    def __init__(self, normals: Array) -> None:
        super().__init__(np.random.PCG64(0))  # never drawn from: every inherited method is refused
        self._normals = normals
        self._columns_used = 0

    def __repr__(self) -> str:
        return f"StandIn(trials={len(self._normals)})"

    __str__ = __repr__

    def __reduce__(self) -> NoReturn:
        raise CannotSplit("it copies its generator")

    def __getattribute__(self, name: str) -> Any:
        """Refuse each public method of NumPy's generator that has no stand-in here."""
        if not name.startswith("_") and name in vars(Generator) and name not in vars(StandIn):
            raise CannotSplit(f"it uses rng.{name}, which splitting cannot move")
        return super().__getattribute__(name)

    def finish(self) -> None:
        """Check that the scene has used every column, as it did when the width was measured."""
        if self._columns_used != self._normals.shape[1]:
            _refuse_varying_draws()

    def _next_columns(self, count: int) -> Array:
        columns = self._normals[:, self._columns_used : self._columns_used + count]
        if columns.shape[1] < count:
            _refuse_varying_draws()
        return columns.copy()  # the scene may write into what it gets

    def _take(self, size: Size, *parameters: ArrayLike) -> Array:
        """Use up the next standard normals, in the shape that NumPy gives a draw of this size and these parameters."""
        shapes = [np.shape(parameter) for parameter in parameters]
        shape = np.broadcast_shapes(*shapes) if size is None else np.broadcast_shapes(size)
        if not shape:
            raise CannotSplit("it draws a single value, and not one for each trial")
        if shape[0] != len(self._normals):
            raise CannotSplit(f"the first axis of a draw is not the trials: it is {shape} for {len(self._normals)}")
        count = math.prod(shape[1:])
        columns = self._next_columns(count)
        self._columns_used += count
        return columns.reshape(shape)

    def standard_normal(self, size: Size = None, dtype: DTypeLike = float) -> Array:
        return self._take(size).astype(dtype, copy=False)

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.add(loc, np.multiply(scale, self._take(size, loc, scale)))

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.exp(self.normal(mean, sigma, size))

    def multivariate_normal(self, mean: ArrayLike, cov: ArrayLike, size: Size = None, **_: Any) -> Array:
        if size is None:
            raise CannotSplit("it draws a single vector, and not one for each trial")
        variances, axes = np.linalg.eigh(np.asarray(cov, float))
        root = axes * np.sqrt(variances.clip(0))
        return np.add(mean, self._take((*np.broadcast_shapes(size), len(root))) @ root.T)

    def random(self, size: Size = None, dtype: DTypeLike = float) -> Array:
        return to_uniform(self._take(size), dtype)

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.add(low, np.subtract(high, low) * to_uniform(self._take(size, low, high)))

    def standard_exponential(self, size: Size = None, dtype: DTypeLike = float, method: str = "zig") -> Array:
        return to_exponential(self._take(size)).astype(dtype, copy=False)

    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.multiply(scale, to_exponential(self._take(size, scale)))

    def rayleigh(self, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.multiply(scale, np.sqrt(2 * to_exponential(self._take(size, scale))))

    def weibull(self, a: ArrayLike, size: Size = None) -> Array:
        return to_exponential(self._take(size, a)) ** np.divide(1, a)

    def pareto(self, a: ArrayLike, size: Size = None) -> Array:
        return np.expm1(np.divide(to_exponential(self._take(size, a)), a))

    def laplace(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        normals = self._take(size, loc, scale)
        magnitudes = to_exponential(abs(normals)) - math.log(2)  # -log of twice the tail, which is exponential
        return np.add(loc, np.multiply(scale, np.sign(normals) * magnitudes))

    def standard_gamma(self, shape: ArrayLike, size: Size = None, dtype: DTypeLike = float) -> Array:
        return to_gamma(self._take(size, shape), shape).astype(dtype, copy=False)

    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Array:
        return np.multiply(scale, to_gamma(self._take(size, shape, scale), shape))

    def chisquare(self, df: ArrayLike, size: Size = None) -> Array:
        return self.gamma(np.divide(df, 2), 2, size)

    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Array:
        from scipy import special

        return by_tails(self._take(size, a, b), special.betaincinv, special.betainccinv, a, b)

    def standard_t(self, df: ArrayLike, size: Size = None) -> Array:
        from scipy import special

        return by_tails(self._take(size, df), special.stdtrit, lambda df, tail: -special.stdtrit(df, tail), df)

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Array:
        from scipy import stats

        return stats.binom.ppf(to_uniform(self._take(size, n, p)), n, p).astype(int)

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Array:
        from scipy import stats

        return stats.poisson.ppf(to_uniform(self._take(size, lam)), lam).astype(int)

    def integers(
        self, low: Any, high: Any = None, size: Size = None, dtype: DTypeLike = int, endpoint: bool = False
    ) -> Array:
        if high is None:
            low, high = 0, low
        choices = np.asarray(high, float) - np.asarray(low, float) + int(endpoint)
        if np.any(choices > MOST_INTEGERS):
            raise CannotSplit(f"it draws from more than {MOST_INTEGERS:.0e} integers")
        steps = np.floor(choices * to_uniform(self._take(size, choices))).astype(int)
        return (np.asarray(low, int) + steps).astype(dtype)

    def choice(
        self, a: Any, size: Size = None, replace: bool = True, p: Any = None, axis: int = 0, shuffle: bool = True
    ) -> Array:
        if not replace:
            raise CannotSplit("it uses rng.choice without replacement, which ties the trials to each other")
        if axis != 0:
            raise CannotSplit("it uses rng.choice along another axis than the first")
        count = a if np.ndim(a) == 0 else len(a)
        if p is None:
            places = self.integers(count, size=size)
        else:
            cumulative = np.cumsum(p)
            places = np.searchsorted(cumulative / cumulative[-1], self.random(size), side="right")
        return places if np.ndim(a) == 0 else np.asarray(a)[places]

    def permuted(self, x: ArrayLike, *, axis: int | None = None) -> Array:
        values = np.asarray(x)
        if axis is None or axis % values.ndim == 0:
            raise CannotSplit("it uses rng.permuted across the trials")
        return np.take_along_axis(values, np.argsort(self._take(values.shape), axis), axis)


class _Probe(StandIn):
    """A stand-in that never runs out of columns, to count how many a scene takes."""

    def __init__(self, trials: int) -> None:
        super().__init__(np.empty((trials, 0)))
        self._source = np.random.default_rng(trials)

    def _next_columns(self, count: int) -> Array:
        return self._source.standard_normal((len(self._normals), count))


def stand_in_width(draw: Callable[[Any, int], Any]) -> int:
    """Count the standard normals that `draw(rng, trials)` takes for each trial.

    It raises CannotSplit where the stand-in cannot serve. If `draw` returns arrays, alone or in a
    dictionary or tuple, each trial of them must depend on its own row alone.

    >>> stand_in_width(lambda rng, trials: rng.gamma(2, size=(trials, 1)) * rng.normal(size=(trials, 4)))
    5
    """
    widths = set()
    for trials in WIDTH_PROBE_TRIALS:
        probe = _Probe(trials)
        _arrays_drawn(draw, probe, trials)
        widths.add(probe._columns_used)
    if len(widths) > 1:
        _refuse_varying_draws()
    width = widths.pop()
    if width == 0:
        raise CannotSplit("it draws nothing from its generator")
    _check_trials_are_separate(draw, width)
    return width


def _check_trials_are_separate(draw: Callable[[Any, int], Any], width: int) -> None:
    """Check that a row gives the same trial in any place and any company, since splitting copies and reorders rows."""
    few, many = WIDTH_PROBE_TRIALS[-2:]
    generator = np.random.default_rng(0)
    normals = generator.standard_normal((many, width))
    rows = generator.permutation(many)[:few]
    together = _arrays_drawn(draw, StandIn(normals), many)
    apart = _arrays_drawn(draw, StandIn(normals[rows]), few)
    for full, part in zip(together, apart, strict=True):
        per_trial = full.shape[:1] == (many,) and part.shape[:1] == (few,)
        expected = full[rows] if per_trial else full
        rounding = 1e-4 * np.max(abs(expected), where=np.isfinite(expected), initial=0)  # of single precision
        if expected.shape != part.shape or not np.allclose(part, expected, rtol=0, atol=rounding, equal_nan=True):
            raise CannotSplit("a trial of it depends on more than that trial's draws from the generator")


def _arrays_drawn(draw: Callable[[Any, int], Any], rng: StandIn, trials: int) -> list[Array]:
    """Call a scene with a stand-in, and return the numerical arrays in its answer."""
    try:
        result = draw(rng, trials)
    except CannotSplit:
        raise
    except Exception as error:
        raise CannotSplit(f"it fails on splitting's generator ({type(error).__name__}: {error})") from error
    if isinstance(result, Mapping):
        result = tuple(result.values())
    values = result if isinstance(result, tuple) else (result,)
    return [value.astype(complex) for value in values if isinstance(value, np.ndarray) and value.dtype.kind in "biufc"]


def _refuse_varying_draws() -> NoReturn:
    raise CannotSplit("the number of its draws varies from call to call")
