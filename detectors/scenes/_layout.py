"""What a user's scene returns: which fields, in which shapes. It is learnt from two small calls, and then enforced.

A fault is a ValueError, whose text follows "The scene …".
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.inputs import Array
from detectors.scenes._scene import Shapes

PROBE_TRIALS = (3, 7)  # a field follows the trials if its first axis has each of these lengths in turn


def fields_of(returned: Any) -> dict[str, Array]:
    """Return a scene's answer as arrays by name. A field that is None is left out."""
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
    if not fields:
        raise ValueError("returned None for every field. Return arrays of numbers")
    return fields


@dataclass(frozen=True)
class Layout:
    """The names and the shapes of the fields that a user's scene returns."""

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
        """Rebuild a layout from what `as_data` gave."""
        fields = tuple((name, tuple(shape)) for name, shape in data["fields"])
        sinr_db = None if data["sinr_db"] is None else float(data["sinr_db"])
        return Layout(fields, tuple(data["shared"]), sinr_db, data["trials_available"])

    def as_data(self) -> dict[str, Any]:
        """Return the layout as strict JSON can hold it. That has no infinity, so the SINR goes as text."""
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
        unmatched = fields.keys() ^ self.shapes.keys()
        if unmatched:
            raise ValueError(f"returned `{min(unmatched)}` in some calls and not in others")
        for name, shape in self.fields:
            expected = shape if name in self.shared else (trials, *shape)
            if fields[name].shape != expected:
                raise ValueError(f"returned `{name}` in the shape {fields[name].shape}, where {expected} was due")
            if not np.isfinite(fields[name].sum()):  # a sum is the quickest way to see that all is well
                _check_values(name, fields[name])


def _is_shared(name: str, first: Array, second: Array) -> bool:
    """Tell from the two probing calls whether all trials share a field, or it has a row for each. Refuse the rest."""
    if first.shape == second.shape:
        return True
    follows_trials = first.shape[:1] + second.shape[:1] == PROBE_TRIALS
    keeps_other_axes = first.shape[1:] == second.shape[1:]
    if not (follows_trials and keeps_other_axes):
        raise ValueError(
            f"returned `{name}` in the shape {first.shape} for {PROBE_TRIALS[0]} trials and {second.shape} for "
            f"{PROBE_TRIALS[1]}. Put the trials along the first axis, and keep the other axes fixed"
        )
    return False


def _check_values(name: str, values: Array) -> None:
    """Refuse NaN and infinity. But NaN in a truth means that there is none, and an SINR may be minus infinity."""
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
        is_one_number = name in shared and shapes[name] == ()
        if name in shapes and not is_one_number:
            raise ValueError(f"returned an array as `{name}`, which must be one number. Use another name for it")
    if "group" in shapes and ("group" in shared or shapes["group"] != ()):
        raise ValueError("must return `group` as (trials,), a number for each trial. Use another name for it")
    if "true_angles" in shapes and len(shapes["true_angles"]) != 1:
        raise ValueError(
            "must return `true_angles` as (trials, echoes) or (echoes,). For one echo, use angles[:, None]"
        )


def check_snapshots(shapes: Shapes, needed: Collection[str]) -> None:
    """Check that the `needed` fields are there, in the shapes of array snapshots, and that they agree on N."""
    forms = {  # how messages write each field's shape, and the numbers of axes that it may have in one trial
        "primary": ("(trials, N, L)", (2,)),
        "secondary": ("(trials, N, K)", (2,)),
        "true_covariance": ("(N, N)", (2,)),
        "steering": ("(N,) or (N, rank)", (1, 2)),
        "candidates": ("(N, G)", (2,)),
    }
    first = None  # the field whose N the others must have
    for name, (form, dimensions) in forms.items():
        if name in needed and name not in shapes:
            raise ValueError(f"returns no `{name}`. Return one, as {form}")
        is_used = name in needed or name == "candidates"
        if name not in shapes or not is_used:
            continue
        shape = shapes[name]
        has_form = len(shape) in dimensions and 0 not in shape
        if has_form and name == "true_covariance":
            has_form = shape[0] == shape[1]
        if not has_form:
            raise ValueError(f"returns `{name}` in the shape {shape} for one trial. Return it as {form}")
        first = first or name
        if shape[0] != shapes[first][0]:
            raise ValueError(
                f"returns `{name}` with N={shape[0]}, but `{first}` with N={shapes[first][0]}. Return it as {form}"
            )
    if "candidates" in shapes and "candidate_angles" in shapes:
        count = shapes["candidates"][1]
        if shapes["candidate_angles"] != (count,):
            raise ValueError(
                f"returns {count} `candidates`, but `candidate_angles` in the shape {shapes['candidate_angles']}. "
                "Return one number for each"
            )
