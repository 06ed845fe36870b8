"""A config's named dimensions, and the value of each key along them."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any

from detectors.inputs import AXES, InputError, Point, keys_of, show
from sweep.config import DOTTED, Config, Formula

MAX_POINTS = 250_000
MAX_CELLS = 10_000_000  # points times detectors, their options and pfa: about 3 GB of summary
MAX_DECISIONS = 1_000  # values of pfa, and of each detector's option
CORE = ("scenario", "K", "delta_theta", "sinr_db", "search")  # dimensions even with one value
POINT = keys_of(Point)

At = dict[str, int]  # a position along some dimensions


class Grid:
    def __init__(self, config: Config) -> None:
        """Refuses a grid that is too large, before anything is built from it."""
        self.config, self.scenes = config, list(config.scenarios.values())
        self.leaders = {name: group[0] for group in config.zips for name in group[1:] if len(self._given(name, {})) > 1}
        self.names = {config.dotted(name): name for name in (*AXES, *config.swept)}
        axes = {"scenario": tuple(config.scenarios), **config.axes}
        for name in self.scenes[0]:
            if len(swept := {own[name] for own in self.scenes if len(own[name]) > 1}) > 1:
                ways = " and as ".join(map(show, swept))
                raise InputError(f"{DOTTED[name]} is swept as {ways}. Use one axis for all scenarios.")
            axes[name] = swept.pop() if swept else ()
        free = {
            name: values
            for name, values in axes.items()
            if values and name not in self.leaders and not isinstance(values[0], Formula)
        }
        self.physical = {name: free[name] for name in (*CORE, *POINT) if len(free.get(name, ())) > (name not in CORE)}
        self.decided = {"detector": config.labels} | {
            name: free[name] for name in ("rho", *config.swept) if name in free
        }
        self.dimensions = self.physical | self.decided | {"pfa": axes["pfa"]}
        self.points = math.prod(map(len, self.physical.values()))
        self._check_followers()
        self._check_size()
        self._fixed = {name: self.value(name, {}) for name in POINT if not self.along(name)}

    def _check_followers(self) -> None:
        owners = {"rho": "GIC-D", "pfa": "pfa"} | {name: option.label for name, option in self.config.swept.items()}
        for name in self.names.values():
            for leader in self.along(name):
                if leader != name and (name == "pfa" or owners.get(leader) not in (None, owners.get(name))):
                    raise InputError(
                        f"{self.config.dotted(name)} cannot follow {self.config.dotted(leader)}. pfa moves alone, and "
                        "only a detector's own options can follow one of its options."
                    )

    def _check_size(self) -> None:
        sizes = {name: len(values) for name, values in self.dimensions.items()}
        shape = " x ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        for count, limit, what in (
            (self.points, MAX_POINTS, "grid points"),
            (math.prod(sizes.values()), MAX_CELLS, "cells in its summary"),
            (max(sizes[name] for name in (*self.decided, "pfa")), MAX_DECISIONS, "values of pfa or of an option"),
        ):
            if count > limit:
                raise InputError(
                    f"The sweep has {count:,} {what} ({shape}), and the limit is {limit:,}. "
                    "Use fewer values, or several sweeps with a name each."
                )

    def _given(self, name: str, at: At) -> tuple[Any, ...]:
        return self.config.axes.get(name) or self.scenes[at.get("scenario", 0)][name]

    def along(self, name: str) -> tuple[str, ...]:
        """The dimensions along which a key's value changes."""
        ways = {self._given(name, {"scenario": place}) for place in range(len(self.scenes))}
        found = {"scenario"} if len(ways) > 1 else set()
        for values in ways:
            if isinstance(values[0], Formula):
                found.update(*(self.along(self._name(key)) for key in values[0].keys))
            elif len(values) > 1:
                found.add(self.leaders.get(name, name))
        return tuple(each for each in self.dimensions if each in found)

    def _name(self, key: str) -> str:
        if key not in self.names:
            raise InputError(f"{key} is no axis, so it cannot stand beside one in arithmetic. Use its value.")
        return self.names[key]

    def value(self, name: str, at: At) -> Any:
        values = self._given(name, at)
        if isinstance(formula := values[0], Formula):
            return formula.at(
                self.config.dotted(name), lambda key: self.value(self._name(key), at), self.config.parser(name)
            )
        return values[at[self.leaders.get(name, name)] if len(values) > 1 else 0]

    def places(self, names: Collection[str]) -> Iterator[At]:
        for index in itertools.product(*(range(len(self.dimensions[name])) for name in names)):
            yield dict(zip(names, index, strict=True))

    def values(self, name: str) -> list[Any]:
        """A key's values along its dimensions, flattened."""
        return [self.value(name, at) for at in self.places(self.along(name))]

    def point(self, at: At) -> Point:
        return Point(**self._fixed, **{name: self.value(name, at) for name in POINT.keys() - self._fixed.keys()})

    def describe(self, at: At) -> str:
        return " ".join(f"{name}={show(self.dimensions[name][place])}" for name, place in at.items())
