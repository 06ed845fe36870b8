"""What each variable and coordinate of a summary means."""

# name: long name, units, and the short form for figures
_MEANINGS = {
    "pd": ("probability of detection", "", "Probability of detection"),
    "pcc": ("probability of correct classification", "", "P(correct class)"),
    "false_alarms": ("false-alarm rate measured", "", "False-alarm rate measured"),
    "signal": ("whether the scenario has a target", "", "signal"),
    "p_class": ("probability of each decision", "", "Probability"),
    "rmse": ("RMS error of the echo angles", "degree", "RMS angle error"),
    "rmse_detected": ("RMS error of the echo angles, declared targets only", "degree", "RMS error if declared"),
    "crb": ("Cramer-Rao bound on the RMS error of the echo angles", "degree", "Cramér–Rao bound"),
    "threshold": ("threshold on the score", "", "Threshold"),
    "trials": ("trials behind the point", "", "Trials"),
    "convergence": ("RMS relative change of the log-likelihood ratio in a cycle", "", "RMS relative change of Λ"),
    "p_maximum": ("probability of reaching the exhaustive maximum", "", "P(reaches the maximum)"),
    "cost": ("processor time of the search for one trial", "s", "Time for one trial"),
    "required_sinr": ("SINR needed", "dB", "SINR needed"),
    "scenario": ("scenario", "", "scenario"),
    "K": ("secondary snapshots", "", "K"),
    "N": ("array elements", "", "N"),
    "L": ("primary snapshots", "", "L"),
    "delta_theta": ("half-width of the echo angles' spread", "degree", "Δθ"),
    "sinr_db": ("signal-to-interference-plus-noise ratio of the target alone", "dB", "SINR"),
    "search": ("search for the echo angles", "", "search"),
    "detector": ("detector", "", "detector"),
    "rho": ("penalty parameter of GIC-D", "", "ρ"),
    "pfa": ("false-alarm rate asked for", "", "False-alarm rate"),
    "cnr_db": ("clutter-to-noise ratio", "dB", "CNR"),
    "rho_c": ("one-lag correlation of the clutter", "", "Clutter correlation"),
    "known": ("what the detector is told", "", "known"),
    "hypothesis": ("decision: no target, or a target with this many echoes", "", "Decision"),
    "order": ("echoes fitted", "", "order"),
    "cycle": ("cycle of the cyclic search", "", "Cycle"),
    "target": ("look direction", "degree", "target"),
    "spacing": ("element spacing", "wavelength", "spacing"),
    "angles": ("nominal echo angles", "degree", "echo angle"),
    "gains_db": ("echo gains", "dB", "echo gain"),
    "phases_deg": ("echo phases", "degree", "echo phase"),
    "jnr_db": ("jammer-to-noise ratio", "dB", "JNR"),
    "calibration_cnr_db": ("clutter-to-noise ratio of the calibration", "dB", "calibration CNR"),
}
_ANGLES = ("grid_start", "grid_stop", "grid_step", "gridless_separation", "target_offset", "jammers")


def _meaning(name: str) -> tuple[str, str, str]:
    return _MEANINGS.get(name, (name.replace("_", " "), "degree" * (name in _ANGLES), name.replace("_", " ")))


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
    return f"{short} = {shown}{'°' if units == 'degree' else ' ' + units}".strip()
