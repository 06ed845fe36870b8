"""The detectors at a grid point, in teams that share their trials."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from detectors.catalogue import Detector, Measure, Setting
from detectors.inputs import Array, Point
from sweep.batches import Experiment, Trials
from sweep.plan._scene import scene


@dataclass(frozen=True, eq=False)
class Team:
    """Detectors with one measure."""

    measure: Measure
    detectors: tuple[Detector, ...]
    places: list[int]  # along the dimension `detector`
    rows: Array  # which of `detectors` each of those is, along the dimensions of the options


@dataclass(frozen=True)
class Job:
    """A team at a point, with all that cannot matter left out. Points that come to equal jobs share their metrics."""

    team: Team
    trials: Trials
    calibration: Experiment


def teams(told: Setting, variants: list[Array]) -> list[Team]:
    """`variants` has, for each label, its detectors along the dimensions of the options."""
    members: dict[Measure, list[int]] = defaultdict(list)
    for place, detectors in enumerate(variants):
        members[detectors.flat[0].measure(told)].append(place)
    found = []
    for measure, places in members.items():
        rows: dict[Detector, int] = {}
        numbers = [[rows.setdefault(each, len(rows)) for each in variants[place].flat] for place in places]
        found.append(Team(measure, tuple(rows), places, np.reshape(numbers, (-1, *variants[0].shape))))
    told.search.check()
    return found


def job(team: Team, point: Point, told: Setting, given: bytes, history: bool) -> Job:
    signal, background, nominal = scene(point, told.K, given)
    searched = team.measure.search == told.search
    exact = bool(searched and signal and signal.delta_theta and point.known in ("angles", "both"))
    history = history and searched and told.search.method == "cyclic"
    trials = Trials(Experiment(background, team.measure, signal, exact), history)
    return Job(team, trials, Experiment(nominal, team.measure))
