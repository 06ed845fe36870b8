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

CATALOGUE: dict[str, type[BuiltIn]] = {detector.label: detector for detector in (*_PAPER, *_FURTHER)}
USUAL_DETECTORS = tuple(detector.label for detector in _PAPER)


def options_of(label: str) -> list[str]:
    """Return the names of a built-in detector's options."""
    return [option.name for option in fields(CATALOGUE[label])]


def built_in(label: str, rho: float = GIC.rho, **options: Any) -> BuiltIn:
    """Return a built-in detector with its options checked.

    An option that is None keeps its default. Any detector may be given `rho`, though only GIC-D uses it.
    """
    label = choice(list(CATALOGUE))("detector", label)
    names = options_of(label)
    chosen = {name: value for name, value in options.items() if value is not None}
    for name in chosen:
        if name not in names:
            raise InputError(f"{label} has no option {name}. It has {', '.join(names) or 'none'}.")
    chosen["rho"] = rho  # it is checked for every detector, and passed on only to one that has it
    checked = {name: OPTIONS[name].parse(name, value) for name, value in chosen.items()}
    arguments = {name: value for name, value in checked.items() if name in names}
    return CATALOGUE[label](**arguments)
