"""A config's named dimensions, and the value of each key along them."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any

from detectors.inputs import InputError, Point, keys_of, show
from sweep.config import Config, Formula

MAX_POINTS = 250_000
MAX_CELLS = 10_000_000  # points times detectors, their options and pfa: about 3 GB of summary
MAX_DECISIONS = 1_000  # values of pfa, and of each detector's option
CORE = ("scenario", "K", "delta_theta", "sinr_db", "search")  # dimensions even with one value
POINT = keys_of(Point)

At = dict[str, int]  # a position along some dimensions; along the others it is the first


class Grid:
    """The dimensions of a sweep. The `physical` ones need trials of their own, and the `decided` ones do not."""

    def __init__(self, config: Config, read: Collection[str] | None = None) -> None:
        """Only the keys that are `read` make dimensions; by default all are. A grid that is too large is refused."""
        self.config = config
        self.scenes = list(config.scenarios.values())
        self.names = {config.dotted(name): name for name in config.names}
        self.read = set(config.names if read is None else read)
        self._leaders = {name: group[0] for group in config.zips for name in group[1:]}

        axes = self._free_axes()
        self.physical = self._physical_dimensions(axes)
        options = [name for name in ("rho", *config.swept) if name in axes and name in self.read]
        self.decided = {"detector": config.labels} | {name: axes[name] for name in options}
        pfa = config.axes["pfa"] if "pfa" in self.read else config.axes["pfa"][:1]
        self.dimensions = self.physical | self.decided | {"pfa": pfa}
        self.points = math.prod(map(len, self.physical.values()))
        self._check_followers()
        self._check_size()
        self._fixed = {name: self.value(name, {}) for name in POINT if not self.along(name)}

    def _variants(self, name: str) -> set[tuple[Any, ...]]:
        """The different axes that the scenarios have for a key. Only some scenarios may have an option."""
        axes = (scene.get(name) or self.config.axes.get(name) for scene in self.scenes)
        return {values for values in axes if values}

    def _free_axes(self) -> dict[str, tuple[Any, ...]]:
        """The values of each key that could be a dimension, because it follows no other."""
        axes = {"scenario": tuple(self.config.scenarios)}
        for name in self.config.names:
            variants = self._variants(name)
            swept = [values for values in variants if len(values) > 1]
            if len(swept) > 1:
                ways = " and as ".join(map(show, swept))
                raise InputError(f"{self.config.dotted(name)} is swept as {ways}. Use one axis for all scenarios.")
            values = swept[0] if swept else self.config.axes.get(name, ())
            is_zipped = name in self._leaders and len(values) > 1
            if values and not is_zipped and not isinstance(values[0], Formula):
                axes[name] = values
        return axes

    def _physical_dimensions(self, axes: dict[str, tuple[Any, ...]]) -> dict[str, tuple[Any, ...]]:
        """Choose from the free axes those along which the trials change, and those of `CORE` even with one value."""
        chosen = {"scenario"}
        for name in self.read:
            followed = self._followed(name)
            chosen |= followed
            if name in CORE and "scenario" not in followed:
                chosen.add(name)
        in_order = (*CORE, *POINT, *self.config.scene_options, *self.config.calibrated.values())
        return {name: axes[name] for name in in_order if name in axes and name in chosen}

    def _check_followers(self) -> None:
        """Refuse a key that follows `pfa` or another detector's option, since those axes get no trials of their own."""
        owners = {"rho": "GIC-D", "pfa": "pfa"} | {name: option.label for name, option in self.config.swept.items()}
        for name in self.names.values():
            for leader in self.along(name):
                follows_others_option = leader in owners and owners[leader] != owners.get(name)
                if leader != name and (name == "pfa" or follows_others_option):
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

    def _followed(self, name: str) -> set[str]:
        """The axes along which a key's value changes."""
        variants = self._variants(name)
        followed = {"scenario"} if len(variants) > 1 else set()
        for values in variants:
            if isinstance(values[0], Formula):
                followed.update(*(self._followed(self._name(key)) for key in values[0].keys))
            elif len(values) > 1:
                followed.add(self._leaders.get(name, name))
        return followed

    def along(self, name: str) -> tuple[str, ...]:
        """The dimensions along which a key's value changes."""
        followed = self._followed(name)
        return tuple(dimension for dimension in self.dimensions if dimension in followed)

    def _name(self, key: str) -> str:
        if key not in self.names:
            raise InputError(f"{key} is no axis, so it cannot stand beside one in arithmetic. Use its value.")
        return self.names[key]

    def value(self, name: str, at: At) -> Any:
        """A key's value at a position. An option that the scenario there lacks is None."""
        values = self.scenes[at.get("scenario", 0)].get(name) or self.config.axes.get(name, (None,))
        if isinstance(values[0], Formula):
            dotted, parse = self.config.dotted(name), self.config.parser(name)
            return values[0].at(dotted, lambda key: self.value(self._name(key), at), parse)
        if len(values) == 1:
            return values[0]
        return values[at.get(self._leaders.get(name, name), 0)]

    def places(self, names: Collection[str]) -> Iterator[At]:
        """Every position along some dimensions."""
        for index in itertools.product(*(range(len(self.dimensions[name])) for name in names)):
            yield dict(zip(names, index, strict=True))

    def values(self, name: str) -> list[Any]:
        """A key's values along its dimensions, flattened."""
        if name in self.config.scene_options and not self.along(name):
            holder = next(place for place, scene in enumerate(self.scenes) if name in scene)
            return [self.value(name, {"scenario": holder})]
        return [self.value(name, at) for at in self.places(self.along(name))]

    def point(self, at: At) -> Point:
        return Point(**self._fixed, **{name: self.value(name, at) for name in POINT.keys() - self._fixed.keys()})

    def scenario(self, at: At) -> str:
        """The label of the scenario at a position."""
        return str(self.dimensions["scenario"][at.get("scenario", 0)])

    def describe(self, at: At) -> str:
        """A position as one would type it."""
        labels = {self.config.scene_options.get(name, name): self.dimensions[name][place] for name, place in at.items()}
        return " ".join(f"{name}={show(value)}" for name, value in labels.items())
