"""What a user's scene returns: which fields, in which shapes. It is learnt from two small calls, and then enforced."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.scenes._scene import Shapes

PROBE_TRIALS = (3, 7)  # a field follows the trials if its first axis has each of these lengths in turn


def fields_of(returned: Any) -> dict[str, Array]:
    """A scene's answer as arrays by name. A fault is a ValueError that finishes a sentence about the scene."""
    if isinstance(returned, tuple) and len(returned) == 2:
        returned = dict(zip(("primary", "secondary"), returned, strict=True))
    if not isinstance(returned, Mapping) or not returned:
        raise ValueError(f"returned {type(returned).__name__}. Return a dictionary of arrays, or (primary, secondary)")
    fields = {}
    for name, value in returned.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"returned the name {name!r}. Use letters, digits and underscores")
        if value is None:
            continue
        try:
            fields[name] = np.asarray(value)
        except ValueError:
            raise ValueError(f"returned rows of different lengths as `{name}`. Pad them, with NaN") from None
        if fields[name].dtype.kind not in "biufc":
            raise ValueError(f"returned {type(value).__name__} as `{name}`. Return arrays of numbers")
    return fields


@dataclass(frozen=True)
class Layout:
    """The fields of a user's scene."""

    fields: tuple[tuple[str, tuple[int, ...]], ...]  # each name, with its shape for one trial
    shared: tuple[str, ...]  # the fields that are the same for all trials
    sinr_db: float | None = None  # where the scene works it out
    trials_available: int | None = None

    @staticmethod
    def of(first: Mapping[str, Array], second: Mapping[str, Array]) -> "Layout":
        """Learn the layout from a call with each of `PROBE_TRIALS`."""
        if first.keys() != second.keys():
            raise ValueError(f"returned `{min(first.keys() ^ second.keys())}` in one call and not in the next")
        shared = tuple(name for name in first if _is_shared(name, first[name], second[name]))
        shapes = {name: array.shape if name in shared else array.shape[1:] for name, array in first.items()}
        if len(shared) == len(shapes):
            raise ValueError(
                f"returned no field whose first axis follows `trials`: `{shared[0]}` has the shape {shapes[shared[0]]} "
                "for any number. Draw all the trials at once, with size=(trials, …)"
            )
        for name in first:
            _check_values(name, np.concatenate([first[name].ravel(), second[name].ravel()]))
        _check_meanings(shapes, shared)
        numbers = {name: first[name].item() for name in ("sinr_db", "trials_available") if name in shared}
        return Layout(tuple(shapes.items()), shared, **numbers)

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> "Layout":
        fields = tuple((name, tuple(shape)) for name, shape in data["fields"])
        sinr_db = None if data["sinr_db"] is None else float(data["sinr_db"])
        return Layout(fields, tuple(data["shared"]), sinr_db, data["trials_available"])

    def as_data(self) -> dict[str, Any]:
        """The layout as strict JSON can hold it, which has no infinity."""
        return {
            "fields": [[name, list(shape)] for name, shape in self.fields],
            "shared": list(self.shared),
            "sinr_db": None if self.sinr_db is None else repr(float(self.sinr_db)),
            "trials_available": None if self.trials_available is None else int(self.trials_available),
        }

    @property
    def shapes(self) -> Shapes:
        return dict(self.fields)

    @property
    def numbers(self) -> int:
        """How many numbers a trial has of its own."""
        return sum(int(np.prod(shape)) for name, shape in self.fields if name not in self.shared)

    def check(self, fields: Mapping[str, Array], trials: int) -> None:
        """Refuse a later answer that does not have this layout."""
        if odd := fields.keys() ^ self.shapes.keys():
            raise ValueError(f"returned `{min(odd)}` in some calls and not in others")
        for name, shape in self.fields:
            expected = shape if name in self.shared else (trials, *shape)
            if fields[name].shape != expected:
                raise ValueError(f"returned `{name}` in the shape {fields[name].shape}, where {expected} was due")
            if not np.isfinite(fields[name].sum()):  # a sum is the quickest way to see that all is well
                _check_values(name, fields[name])


def _is_shared(name: str, first: Array, second: Array) -> bool:
    if first.shape == second.shape:
        return True
    if (first.shape[:1], second.shape[:1]) != ((PROBE_TRIALS[0],), (PROBE_TRIALS[1],)) or (
        first.shape[1:] != second.shape[1:]
    ):
        raise ValueError(
            f"returned `{name}` in the shape {first.shape} for {PROBE_TRIALS[0]} trials and {second.shape} for "
            f"{PROBE_TRIALS[1]}. Put the trials along the first axis, and keep the other axes fixed"
        )
    return False


def _check_values(name: str, values: Array) -> None:
    """NaN in a truth means that there is none, and an SINR is minus infinity without a signal."""
    if name.startswith("true_") and name != "true_covariance":
        if np.iscomplexobj(values):
            return
        values = values[~np.isnan(values)]
    if name != "sinr_db" and not np.isfinite(values).all():
        raise ValueError(f"returned NaN or infinity in `{name}`")


def _check_meanings(shapes: Shapes, shared: tuple[str, ...]) -> None:
    """Check the fields whose names mean something to the engine, whichever detectors run."""
    for name in ("primary", "secondary"):
        if name in shared:
            raise ValueError(
                f"returned `{name}` in the shape {shapes[name]} for any number of trials. "
                "Put the trials along its first axis"
            )
    for name in ("sinr_db", "trials_available"):
        if name in shapes and (name not in shared or shapes[name]):
            raise ValueError(f"returned an array as `{name}`, which must be one number. Use another name for it")
    if "group" in shapes and ("group" in shared or shapes["group"]):
        raise ValueError("must return `group` as (trials,), a number for each trial. Use another name for it")
    if len(shapes.get("true_angles", (0,))) != 1:
        raise ValueError(
            "must return `true_angles` as (trials, echoes) or (echoes,). For one echo, use angles[:, None]"
        )


def check_snapshots(shapes: Shapes, needed: Collection[str]) -> None:
    """Check that the `needed` fields are there, in the shapes of array snapshots, and that they agree on N."""
    forms = {
        "primary": ("(trials, N, L)", (2,)),
        "secondary": ("(trials, N, K)", (2,)),
        "true_covariance": ("(N, N)", (2,)),
        "steering": ("(N,) or (N, rank)", (1, 2)),
        "candidates": ("(N, G)", (2,)),
    }
    first = None
    for name, (form, dimensions) in forms.items():
        if name in needed and name not in shapes:
            raise ValueError(f"returns no `{name}`. Return one, as {form}")
        if name not in shapes or (name not in needed and name != "candidates"):
            continue
        shape = shapes[name]
        if len(shape) not in dimensions or 0 in shape or (name == "true_covariance" and shape[0] != shape[1]):
            raise ValueError(f"returns `{name}` in the shape {shape} for one trial. Return it as {form}")
        first = first or name
        if shape[0] != shapes[first][0]:
            raise ValueError(
                f"returns `{name}` with N={shape[0]}, but `{first}` with N={shapes[first][0]}. Return it as {form}"
            )
    count = shapes.get("candidates", (0, 0))[1:]
    if "candidates" in shapes and shapes.get("candidate_angles", count) != count:
        raise ValueError(
            f"returns {count[0]} `candidates`, but `candidate_angles` in the shape {shapes['candidate_angles']}. "
            "Return one number for each"
        )
