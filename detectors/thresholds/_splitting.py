"""Multilevel splitting: the far tail of a score under H0 from few evaluations.

Each level keeps the top tenth of a population and regrows it by Markov chains that preserve the
Gaussian law above the level reached. Independent runs give the error bars.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from detectors.inputs import Array

RUNS = 8  # that are independent, and whose spread gives the error bars
POPULATION = 4_000  # of each run at each level, for the accuracy of 100 / Pfa counted trials
STEPS = 10  # of each chain, so that each level is a tenth as likely as the one before
ACCEPTANCE = 0.4  # the share of accepted moves towards which the step size is tuned
FIRST_STEP_SIZE = 0.5
LEAST_ACCEPTANCE = 0.1  # of a level's moves, below which its chains have not mixed
LEAST_DISTINCT = 0.1  # the share of the last level's scores that must differ

SAMPLE = np.dtype([(name, "<f8") for name in ("score", "order", "floor", "mass", "acceptance")])
"""A member of a level's population, with that level's floor, probability and share of accepted moves."""


class Movable(Protocol):
    """States of trials that can be drawn, and moved without changing their law."""

    def draw(self, rng: np.random.Generator, trials: int) -> Array: ...

    def move(self, rng: np.random.Generator, white: Array, size: float) -> Array: ...


def levels_for(pfa: float) -> int:
    """Count the levels that it takes until a tenth or more of the last population lies beyond the threshold."""
    return max(1, math.ceil(-math.log(pfa, STEPS) - 1e-9))  # rounding must not add a level at a power of ten


def split(
    rng: np.random.Generator,
    noise: Movable,
    judge: Callable[[Array], tuple[Array, Array]],
    population: int,
    levels: int,
) -> Array:
    """Make one run, and return it as (levels, population) of SAMPLE. `judge` gives the scores and orders of states.

    The first levels do not depend on how many follow. Levels after a collapse are left NaN.
    """
    chains = population // STEPS
    samples = np.full((levels, STEPS, chains), np.nan, SAMPLE)
    step_size = FIRST_STEP_SIZE
    floor = -np.inf  # the score that every member of the level exceeds
    mass = 1.0  # the probability of a score above the floor
    current = _Members(np.empty(0), np.empty(0, SAMPLE))
    for level in range(levels):
        best = None
        accepted = np.ones((STEPS, chains), bool)
        for step in range(STEPS):
            states = noise.move(rng, current.states, step_size) if level > 0 else noise.draw(rng, chains)
            judged = samples[level, step]  # a view, so that writing to it fills `samples`
            judged["score"], judged["order"] = judge(states)
            if level > 0:  # a chain whose move falls below the floor stays where it was
                accepted[step] = judged["score"] > floor
                rejected = ~accepted[step]
                states[rejected] = current.states[rejected]
                judged[rejected] = current.samples[rejected]
                surplus = accepted[step].mean() - ACCEPTANCE
                step_size = min(1.0, step_size * math.exp(surplus / math.sqrt(step + 1)))
            current = _Members(states, judged)
            best = _highest(best, current, chains + 1)
        samples["floor"][level] = floor
        samples["mass"][level] = mass
        samples["acceptance"][level] = accepted.mean()

        # The lowest of the `chains + 1` best scores is the next floor. Those above it start the next level's chains,
        # and some start several where ties at the floor leave too few.
        assert best is not None
        floor = best.samples["score"].min()
        survivors = np.flatnonzero(best.samples["score"] > floor)
        if not len(survivors):
            break
        mass *= len(survivors) / (STEPS * chains)
        current = best.take(np.resize(rng.permutation(survivors), chains))
    return samples.reshape(levels, -1)


class _Members(NamedTuple):
    """Some members of a population: their states, and what they were judged."""

    states: Array
    samples: Array

    def take(self, rows: Array) -> "_Members":
        return _Members(self.states[rows], self.samples[rows])


def _highest(earlier: _Members | None, latest: _Members, count: int) -> _Members:
    """Return the `count` members with the highest scores, highest first. Of equal ones, the earlier come first."""
    members = latest
    if earlier is not None:
        if len(earlier.samples) == count:  # then only those that beat its lowest can enter, which saves copying states
            lowest = earlier.samples["score"][-1]
            latest = latest.take(np.flatnonzero(latest.samples["score"] > lowest))
        members = _Members(
            states=np.concatenate([earlier.states, latest.states]),
            samples=np.concatenate([earlier.samples, latest.samples]),
        )
    highest_first = np.argsort(-members.samples["score"], kind="stable")
    return members.take(highest_first[:count])


@dataclass(frozen=True)
class Tail:
    """What the levels of one run say of the score's upper tail."""

    samples: Array  # (levels, population) of SAMPLE, as `split` returns it

    @property
    def collapsed(self) -> bool:
        """Whether the run ended before its last level, because no member's score lay above the next floor."""
        return bool(np.isnan(self.samples["mass"][-1, 0]))

    @property
    def scores(self) -> Array:
        """The (levels, population) scores of the levels that the run reached."""
        return self.samples["score"][np.isfinite(self.samples["mass"][:, 0])]

    @property
    def resolution(self) -> float:
        """The probability that one member of the last population stands for."""
        return float(np.nanmin(self.samples["mass"][:, 0]) / self.samples.shape[1])

    def above(self, level: float, orders: int = 1) -> Array:
        """Return for each order the probability of declaring it with a score above `level`, which is a threshold."""
        floors = self.samples["floor"][:, 0]
        deepest = np.flatnonzero(floors <= level)[-1]  # the last population that covers all scores above it
        members = self.samples[deepest]
        declared = members["order"][members["score"] > level].astype(int)
        counts = np.bincount(declared, minlength=orders)
        return np.asarray(counts * members["mass"][0] / len(members))

    def trouble(self) -> str | None:
        """Say why this run should not be trusted, or return None if it is sound."""
        if self.collapsed:
            return "its population collapsed onto one score, so there is no estimate"
        acceptance = self.samples["acceptance"].min()
        if acceptance < LEAST_ACCEPTANCE:
            return f"its chains failed to mix: a level accepted only {acceptance:.0%} of its moves"
        distinct = len(np.unique(self.scores[-1])) / self.samples.shape[1]
        if distinct < LEAST_DISTINCT:
            return f"its population nearly collapsed: only {distinct:.0%} of the last level's scores differ"
        return None
