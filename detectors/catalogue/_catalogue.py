"""The built-in detectors by label."""

from dataclasses import fields
from typing import Any

from detectors.catalogue._built_in import BuiltIn
from detectors.catalogue._classical import ACE, AMF, Abort, EnergyDetector, Kelly, Rao, WhitenedAbort
from detectors.catalogue._joint import GLRT
from detectors.catalogue._mixed import Mixed
from detectors.catalogue._paper import AIC, BIC, GAMF, GASD, GIC
from detectors.catalogue._scaled import Scale, Texture
from detectors.inputs import OPTIONS, InputError, choice

_PAPER = (GAMF, GASD, AIC, BIC, GIC)
_FURTHER = (GLRT, Scale, Texture, Kelly, Rao, Abort, WhitenedAbort, Mixed, AMF, ACE, EnergyDetector)

CATALOGUE: dict[str, type[BuiltIn]] = {kind.label: kind for kind in (*_PAPER, *_FURTHER)}
USUAL_DETECTORS = tuple(kind.label for kind in _PAPER)


def options_of(label: str) -> list[str]:
    return [item.name for item in fields(CATALOGUE[label])]


def built_in(label: str, rho: float = GIC.rho, **options: Any) -> BuiltIn:
    """A detector with its options checked; None leaves a default. `rho` matters to GIC-D alone, and any may get it."""
    label = choice(list(CATALOGUE))("detector", label)
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := [name for name in given if name not in options_of(label)]:
        own = ", ".join(options_of(label))
        raise InputError(f"{label} has no option {foreign[0]}. " + (f"It has {own}." if own else "It has none."))
    checked = {name: OPTIONS[name].parse(name, value) for name, value in (given | {"rho": rho}).items()}
    return CATALOGUE[label](**{name: value for name, value in checked.items() if name in options_of(label)})
