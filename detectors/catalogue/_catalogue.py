"""The built-in detectors by label."""

from dataclasses import fields
from typing import Any

from detectors.catalogue._eigenvalues import BuiltIn
from detectors.catalogue._paper import AIC, BIC, GAMF, GASD, GIC

CATALOGUE: dict[str, type[BuiltIn]] = {kind.label: kind for kind in (GAMF, GASD, AIC, BIC, GIC)}


def built_in(label: str, **options: Any) -> BuiltIn:
    """A detector with those of `options` that it has."""
    return CATALOGUE[label](**{item.name: options[item.name] for item in fields(CATALOGUE[label])})
