"""A config's named dimensions, and the value of each key along them."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any

from detectors.catalogue import CATALOGUE
from detectors.inputs import InputError, Point, keys_of, show
from sweep.config import DOTTED, Config

MAX_POINTS = 250_000
MAX_CELLS = 10_000_000  # points times detectors, their options and pfa: about 3 GB of summary
MAX_DECISIONS = 1_000  # values of rho, and of pfa
CORE = ("scenario", "K", "delta_theta", "sinr_db", "search")  # dimensions even with one value
POINT = keys_of(Point)

At = dict[str, int]  # a position along some dimensions


class Grid:
    def __init__(self, config: Config) -> None:
        """Refuses a grid that is too large, before anything is built from it."""
        self.config, self.scenes = config, list(config.scenarios.values())
        axes = {"scenario": tuple(config.scenarios), **config.axes}
        for name in self.scenes[0]:
            if len(swept := {own[name] for own in self.scenes if len(own[name]) > 1}) > 1:
                ways = " and as ".join(map(show, swept))
                raise InputError(f"{DOTTED[name]} is swept as {ways}. Use one axis for all scenarios.")
            axes[name] = swept.pop() if swept else ()
        self.physical = {name: axes[name] for name in (*CORE, *POINT) if name in CORE or len(axes[name]) > 1}
        self.decided = {"detector": (*CATALOGUE, *config.settings.detectors), "rho": axes["rho"]}
        self.dimensions = self.physical | self.decided | {"pfa": axes["pfa"]}
        self.points = math.prod(map(len, self.physical.values()))
        sizes = {name: len(values) for name, values in self.dimensions.items()}
        shape = " x ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        for count, limit, what in (
            (self.points, MAX_POINTS, "grid points"),
            (math.prod(sizes.values()), MAX_CELLS, "cells in its summary"),
            (max(sizes["rho"], sizes["pfa"]), MAX_DECISIONS, "values of rho or pfa"),
        ):
            if count > limit:
                raise InputError(
                    f"The sweep has {count:,} {what} ({shape}), and the limit is {limit:,}. "
                    "Use fewer values, or several sweeps with a name each."
                )

    def places(self, names: Collection[str]) -> Iterator[At]:
        for index in itertools.product(*(range(len(self.dimensions[name])) for name in names)):
            yield dict(zip(names, index, strict=True))

    def value(self, name: str, at: At) -> Any:
        values = self.config.axes.get(name) or self.scenes[at.get("scenario", 0)][name]
        return values[at[name] if len(values) > 1 else 0]

    def point(self, at: At) -> Point:
        return Point(**{name: self.value(name, at) for name in POINT})

    def describe(self, at: At) -> str:
        return " ".join(f"{name}={show(self.dimensions[name][place])}" for name, place in at.items())
