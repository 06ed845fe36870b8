"""The long name, the unit and the short label of each variable and coordinate of a summary."""

import math
from collections.abc import Collection
from typing import NamedTuple

from detectors.inputs import AXES

MINUS = "\N{MINUS SIGN}"
BOUND = "Gaussian, calibrated Cramér–Rao bound"


class Meaning(NamedTuple):
    """What a name stands for. `short` is the form for figures and tables."""

    long_name: str
    units: str
    short: str


_VARIABLES = {
    "pd": Meaning("probability of detection", "", "Probability of detection"),
    "pcc": Meaning("probability of correct classification", "", "P(correct class)"),
    "false_alarms": Meaning("false-alarm rate measured", "", "False-alarm rate measured"),
    "p_class": Meaning("probability of each decision", "", "Probability"),
    "rmse": Meaning("RMS error of the echo angles", "degree", "RMS angle error"),
    "rmse_detected": Meaning("RMS error of the echo angles, declared targets only", "degree", "RMS error if declared"),
    "crb": Meaning(
        "Cramer-Rao bound on the RMS error of the echo angles, for Gaussian interference and a calibrated array",
        "degree",
        "Gaussian, calibrated bound",
    ),
    "threshold": Meaning("threshold on the score", "", "Threshold"),
    "calibration_threshold": Meaning("threshold on the score, as given", "", "threshold"),
    "trials": Meaning("trials behind the point", "", "Trials"),
    "convergence": Meaning(
        "RMS relative change of the log-likelihood ratio in a cycle", "", "RMS relative change of Λ"
    ),
    "p_maximum": Meaning("probability of reaching the exhaustive maximum", "", "P(reaches the maximum)"),
    "cost": Meaning("processor time of the search for one trial", "s", "Time for one trial"),
    "pfa_true": Meaning("false-alarm rate under the point's own conditions", "", "True false-alarm rate"),
    "detector_cost": Meaning("processor time of the detector's measure for one trial", "s", "Time for one trial"),
    "cos2_mismatch": Meaning(
        "squared cosine between the whitened look and target directions", "", "cos² of the mismatch"
    ),
    "required_sinr": Meaning("SINR needed", "dB", "SINR needed"),
    "required_snr_db": Meaning("SNR needed", "dB", "SNR needed"),
    "hypothesis": Meaning("decision: no target, or a target with this many echoes", "", "Decision"),
    "order": Meaning("echoes fitted", "", "order"),
    "cycle": Meaning("cycle of the cyclic search", "", "Cycle"),
}
_UNIT_ENDINGS = {"db": "dB", "deg": "degree"}
_SPELLINGS = {word.lower(): word for word in ("SINR", "SNR", "CNR", "JNR", "INR", "RMSE", "Pfa", "Doppler")}
_LIMITS = {"low": "lower", "high": "upper"}
_LONGEST_VALUE = 40  # characters, in a figure


def _read_from_name(name: str) -> Meaning:
    """The meaning of a name that a user chose: its words, and a unit if it ends in `_db` or `_deg`."""
    if name.endswith("_index"):
        text = f"{_read_from_name(name.removesuffix('_index')).short} index"
        return Meaning(text, "", text)
    *words, ending = name.split("_")
    units = _UNIT_ENDINGS.get(ending, "") if words else ""
    if not units:
        words.append(ending)
    text = " ".join(_SPELLINGS.get(word, word) for word in words).strip() or name
    return Meaning(text, units, text)


def _output_meanings(outputs: Collection[str]) -> dict[str, Meaning]:
    """The variables that a summary has for detectors' own outputs."""
    meanings = {}
    for output in outputs:
        text, units, _ = _read_from_name(output)
        meanings[output] = Meaning(f"mean {text}", units, f"Mean {text}")
        meanings[f"{output}_bias"] = Meaning(f"bias of {text}", units, f"Bias of {text}")
        meanings[f"{output}_rmse"] = Meaning(f"RMS error of {text}", units, f"RMSE of {text}")
        meanings[f"{output}_missing"] = Meaning(f"trials without a value of {text}", "", f"Trials without {text}")
        meanings[f"{output}_index"] = Meaning(f"place among the values of {text}", "", f"{text} index")
    return meanings


def meaning(name: str, outputs: Collection[str] = ()) -> Meaning:
    """What any name of a summary stands for. `outputs` are the names of the detectors' own outputs."""
    variables = _VARIABLES | _output_meanings(outputs)
    if name in variables:
        return variables[name]

    stem, _, ending = name.rpartition("_")
    if ending in _LIMITS and stem in variables:
        long_name, units, short = variables[stem]
        limit = _LIMITS[ending]
        return Meaning(f"{limit} 95% limit of {long_name}", units, f"{short}, {limit} limit")

    guess = _read_from_name(name)
    if name in AXES:
        key = AXES[name]
        return Meaning(key.meaning or guess.long_name, key.unit, key.label or guess.short)
    return guess


def attributes(name: str, outputs: Collection[str] = ()) -> dict[str, str]:
    """The `long_name` of a summary's variable or coordinate, and its `units` if it has any.

    >>> attributes("step_db")
    {'long_name': 'step', 'units': 'dB'}
    >>> attributes("bearing_deg_bias_low", outputs=["bearing_deg"])
    {'long_name': 'lower 95% limit of bias of bearing', 'units': 'degree'}
    """
    long_name, units, _ = meaning(name, outputs)
    return {"long_name": long_name, "units": units} if units else {"long_name": long_name}


def axis_label(name: str, outputs: Collection[str] = (), stated_units: str = "") -> str:
    """The label of a figure's axis, such as "SINR (dB)". The `stated_units` serve where the name implies none."""
    _, units, label = meaning(name, outputs)
    units = units or stated_units
    first_word = label.partition(" ")[0]
    is_symbol = len(first_word) < 3 or not first_word.isascii()  # such as ρ or cos², whose case matters
    if not is_symbol:
        label = label[0].upper() + label[1:]
    if units == "degree":
        units = "degrees"
    return f"{label} ({units})" if units else label


def value_text(value: object) -> str:
    """A coordinate's value as it is printed in a figure: with a true minus sign, and shortened if it is long."""
    text = f"{value:g}".replace("-", MINUS) if isinstance(value, float) else str(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{text[:22]}…{text[-14:]}"  # both ends, since long paths and lists often differ only at their last


def with_unit(text: str, units: str) -> str:
    """A number's text with its unit, such as "3 dB" or "0.5°"."""
    return f"{text}°" if units == "degree" else f"{text} {units}".strip()


def value_label(name: str, value: object) -> str:
    """One value of a coordinate, such as "K = 32", "Δθ = 0.5°" or "cyclic"."""
    if name in ("scenario", "search", "detector"):
        return str(value)
    _, units, short = meaning(name)
    return f"{short} = {with_unit(value_text(value), units)}"


def estimate_text(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """A value with its interval, to as many digits as the interval makes worth reading.

    >>> estimate_text(31.9234, 31.61, 32.24)
    '31.92 (31.61 to 32.24)'
    """
    if math.isnan(value):
        return "-"
    if not 0 < high - low < math.inf:
        return f"{value:z.4g}"
    half_width = (high - low) / 2
    decimals = 1 - math.floor(math.log10(half_width))  # so that the half width would show two digits
    if -4 <= decimals <= 5:  # beyond which a row of zeros is harder to read than an exponent
        form = f"z.{max(decimals, 0)}f"
    else:
        magnitude = math.floor(math.log10(max(abs(low), abs(high))))
        mantissa_decimals = min(max(magnitude + decimals, 1), 6)
        form = f"z.{mantissa_decimals}e"
    return f"{value:{form}} ({low:{form}} to {high:{form}})"
