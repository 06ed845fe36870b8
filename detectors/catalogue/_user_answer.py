"""The checks on what a user's detector returns, which turn its answer into columns with a row for each trial.

A fault is a ValueError, whose text follows "The detector … gave an unusable answer:".
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from detectors.inputs import Array

VERDICT = ("score", "order", "angles")  # any other name in an answer is an output of the user's own


def columns_of(answer: Any, trials: int, max_order: int) -> dict[str, Array]:
    """Return the answer's parts by name. Angles are padded to `max_order`, and are NaN beyond a trial's order."""
    columns = {name: _real(name, part) for name, part in _named(answer).items()}
    for name, values in columns.items():
        if name in ("score", "order"):
            _check_verdict(name, values, trials)
        elif name != "angles":
            _check_output(name, values, trials)
    if "order" in columns:
        orders = columns["order"]
        if orders.min() < 0 or orders.max() > max_order or (orders % 1).any():
            raise ValueError(f"its orders must be whole numbers from 0 to max_order={max_order}")
    if "angles" in columns:
        columns |= _echoes(columns["angles"], columns.get("order"), trials, max_order)
    return columns


def _named(answer: Any) -> Mapping[str, Any]:
    """Return an answer as a dictionary. The parts of a tuple are the score, the order and the angles, in turn."""
    if isinstance(answer, Mapping):
        if not answer:
            raise ValueError("it returned an empty dictionary")
        for name in answer:
            if not (isinstance(name, str) and name.isidentifier()):
                raise ValueError(f"it returned the name {name!r}. Use letters, digits and underscores")
        return answer
    parts = answer if isinstance(answer, tuple) else (answer,)
    if answer is None or not 1 <= len(parts) <= 3:
        raise ValueError("return real scores, (scores, orders), (scores, orders, angles) or a dictionary")
    return dict(zip(VERDICT, parts, strict=False))


def _real(name: str, part: Any) -> Array:
    if np.iscomplexobj(part):
        raise ValueError(f"its `{name}` is complex. It must return real values, such as abs(…) or ….real")
    return np.asarray(part, float)


def _check_verdict(name: str, values: Array, trials: int) -> None:
    if values.shape != (trials,):
        raise ValueError(f"its {name}s have shape {values.shape}, and must have ({trials},), one for each trial")
    if not np.isfinite(values).all():
        raise ValueError(f"its {name}s hold NaN or infinity")


def _check_output(name: str, values: Array, trials: int) -> None:
    if values.ndim not in (1, 2) or len(values) != trials or not values.size:
        raise ValueError(f"its `{name}` has shape {values.shape}, and must have ({trials},) or ({trials}, n)")
    if np.isinf(values).any():
        raise ValueError(f"its `{name}` holds infinity. Use NaN where a trial has no estimate")


def _echoes(angles: Array, orders: Array | None, trials: int, max_order: int) -> dict[str, Array]:
    """Check the angles against the orders, and return both. Without orders, each angle that is not NaN is an echo."""
    if angles.ndim != 2 or len(angles) != trials or angles.shape[1] > max_order:
        raise ValueError(f"its angles have shape {angles.shape}, and must have ({trials}, at most {max_order})")
    padded = np.full((trials, max_order), np.nan)
    padded[:, : angles.shape[1]] = angles
    if orders is None:
        padded = np.sort(padded)  # which puts NaN last
        orders = (~np.isnan(padded)).sum(axis=1)
    declared = np.arange(max_order) < orders[:, None]
    if not np.isfinite(padded[declared]).all():
        raise ValueError("its angles hold NaN where its order declares an echo")
    return {"order": orders, "angles": np.where(declared, padded, np.nan)}
