"""Definitions: the plain data from which a series of trials gets its name in the store.

Stores outlive releases. So a class's `definition()` must never change for values that an earlier release knew.
"""

from typing import Any

Definition = dict[str, Any]


def without_empty(**parts: Any) -> Definition:
    """Leave out the parts that are None, empty, zero or false, so that a new part renames no old series."""
    return {name: part for name, part in parts.items() if part not in (None, (), 0)}
