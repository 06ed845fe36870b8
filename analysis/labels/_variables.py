"""What each variable and coordinate of a summary means."""

from detectors.api import Detection
from detectors.inputs import AXES

# name: long name, units, and the short form for figures
_MEANINGS = {
    "pd": ("probability of detection", "", "Probability of detection"),
    "pcc": ("probability of correct classification", "", "P(correct class)"),
    "false_alarms": ("false-alarm rate measured", "", "False-alarm rate measured"),
    "p_class": ("probability of each decision", "", "Probability"),
    "rmse": ("RMS error of the echo angles", "degree", "RMS angle error"),
    "rmse_detected": ("RMS error of the echo angles, declared targets only", "degree", "RMS error if declared"),
    "crb": ("Cramer-Rao bound on the RMS error of the echo angles", "degree", "Cramér–Rao bound"),
    "threshold": ("threshold on the score", "", "Threshold"),
    "trials": ("trials behind the point", "", "Trials"),
    "convergence": ("RMS relative change of the log-likelihood ratio in a cycle", "", "RMS relative change of Λ"),
    "p_maximum": ("probability of reaching the exhaustive maximum", "", "P(reaches the maximum)"),
    "cost": ("processor time of the search for one trial", "s", "Time for one trial"),
    "pfa_true": ("false-alarm rate under the point's own conditions", "", "True false-alarm rate"),
    "detector_cost": ("processor time of the detector's measure for one trial", "s", "Time for one trial"),
    "cos2_mismatch": ("squared cosine between the whitened look and target directions", "", "cos² of the mismatch"),
    "required_sinr": ("SINR needed", "dB", "SINR needed"),
    "hypothesis": ("decision: no target, or a target with this many echoes", "", "Decision"),
    "order": ("echoes fitted", "", "order"),
    "cycle": ("cycle of the cyclic search", "", "Cycle"),
} | {name: (key.meaning, key.unit, key.label) for name, key in AXES.items()}


def _meaning(name: str) -> tuple[str, str, str]:
    long_name, units, short = _MEANINGS.get(name, ("", "", ""))
    return long_name or name.replace("_", " "), units, short or name.replace("_", " ")


def attributes(name: str) -> dict[str, str]:
    stem, _, end = name.rpartition("_")
    limit = {"low": "lower", "high": "upper"}.get(end)
    long_name, units, _ = _meaning(stem if limit else name)
    return {"long_name": f"{limit} 95% limit of {long_name}" if limit else long_name} | (
        {"units": units} if units else {}
    )


def axis_label(name: str) -> str:
    _, units, short = _meaning(name)
    return short + (f" ({units.replace('degree', 'degrees')})" if units else "")


def value_label(name: str, value: object) -> str:
    """Such as "K = 32", "Δθ = 0.5°" or "cyclic"."""
    _, units, short = _meaning(name)
    if name in ("scenario", "search", "detector"):
        return str(value)
    shown = f"{value:g}".replace("-", "\N{MINUS SIGN}") if isinstance(value, float) else str(value)
    shown = shown if len(shown) <= 40 else f"{shown[:22]}…{shown[-14:]}"
    return f"{short} = {shown}{'°' if units == 'degree' else ' ' + units}".strip()


def verdict(answer: Detection) -> str:
    """One cell's, in a sentence that is plain only where no check has failed."""
    count = f"{answer.order or 'no'} echo{'' if answer.order == 1 else 'es'}"
    if not answer.detected:
        return "No target found, but see the warnings." if answer.warnings else "No target."
    if answer.doubtful:
        return f"Uncertain: a signal was found, but its fit with {count} fails a check."
    return (
        f"Target likely, with {count}, but see the warnings." if answer.warnings else f"Target present, with {count}."
    )
