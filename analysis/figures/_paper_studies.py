"""The studies of the paper, with its 18 result figures."""

from functools import partial

import xarray as xr

from analysis.figures._curves import plot_convergence, plot_pcc, plot_pd, plot_pfa, plot_rmse
from analysis.figures._panels import plot_classes
from analysis.figures._study import Study, StudyFigure, pick
from analysis.labels import listed, value_text, values_of

PENALISED = ["AIC-D", "BIC-D", "GIC-D"]

_DETECTION = "The probability of detection for {scene}{settings}."
_DECISIONS = "How often each decision is made for {scene}{settings}.{truth}"
_ANGLE_ERROR = "The angle error for {scene}{settings}."

_usual = partial(pick, K=32, known="none")
_histogram = partial(_usual, rho=[20, 80], sinr_db=[0, 10])


def _where_thresholds_were_set(ds: xr.Dataset) -> str:
    settings = []
    for name, words in (("calibration_cnr_db", "a CNR of {} dB"), ("calibration_rho_c", "a correlation of {}")):
        if name in ds.coords:
            settings.append(words.format(listed(map(value_text, values_of(ds, name)), "or")))
    return f"The thresholds were set at {listed(settings)}." if settings else "Each point has thresholds of its own."


def _mismatch_figures(number: int, spread: float) -> list[StudyFigure]:
    """The paper's pair of figures for echoes that lie up to `spread` degrees from their nominal angles."""
    remark = " The echoes lie up to {spread}° from these angles."
    return [
        StudyFigure(
            f"{number}-mismatch-{{spread}}-pd",
            _DETECTION + remark,
            partial(plot_pd, dashes="delta_theta"),
            pick(delta_theta=[0, spread]),
        ),
        StudyFigure(
            f"{number + 1}-mismatch-{{spread}}-classes",
            _DECISIONS + remark,
            plot_classes,
            _histogram(sinr_db=[0, 10, 20], scenario="two_echoes", delta_theta=spread),
        ),
    ]


PAPER_STUDIES = {
    "convergence": Study(
        "Convergence of the cyclic search",
        [
            StudyFigure(
                "01-convergence", "How much each cycle of the search still changes Λ, by order.", plot_convergence
            )
        ],
    ),
    "pfa_rho_c": Study(
        "False alarms and the clutter's correlation",
        [
            StudyFigure(
                "02a-pfa-rho_c",
                "False alarms against the clutter's correlation{settings}.",
                partial(plot_pfa, x="rho_c"),
                remark=_where_thresholds_were_set,
            )
        ],
    ),
    "pfa_cnr": Study(
        "False alarms and the clutter's power",
        [
            StudyFigure(
                "02b-pfa-cnr",
                "False alarms against the clutter's power{settings}.",
                partial(plot_pfa, x="cnr_db"),
                remark=_where_thresholds_were_set,
            )
        ],
    ),
    "target": Study(
        "The target alone",
        [
            StudyFigure("03-target-pd", _DETECTION, plot_pd, _usual(sinr_window=(-2, 14))),
            StudyFigure(
                "04-target-pd-K{K}",
                _DETECTION,
                partial(plot_pd, dashes="known"),
                pick(K=64, rho=80, sinr_window=(-10, 12)),
            ),
            StudyFigure("05-target-classes", _DECISIONS, plot_classes, _histogram(sinr_db=[10, 20])),
        ],
    ),
    "one_echo": Study(
        "One echo",
        [
            StudyFigure("06-one-echo-pd", _DETECTION, plot_pd, _usual()),
            StudyFigure("08-one-echo-pd-known", _DETECTION, plot_pd, pick(K=64, rho=80, sinr_window=(-18, 10))),
            StudyFigure("09-one-echo-classes", _DECISIONS, plot_classes, _histogram()),
            StudyFigure("10-one-echo-rmse", _ANGLE_ERROR, plot_rmse, _usual(rho=[20, 80])),
        ],
    ),
    "echo_angle": Study("The echo's angle", [StudyFigure("07-echo-angle-pd", _DETECTION, plot_pd)]),
    "two_echoes": Study(
        "Two echoes",
        [
            StudyFigure("11-two-echoes-pd", _DETECTION, partial(plot_pd, dashes="search"), pick(sinr_window=(-20, 10))),
            StudyFigure("12-two-echoes-classes-{search}", _DECISIONS, plot_classes, _histogram(search="exhaustive")),
            StudyFigure("13-two-echoes-classes-{search}", _DECISIONS, plot_classes, _histogram(search="cyclic")),
            StudyFigure("14-two-echoes-rmse", _ANGLE_ERROR, plot_rmse, _usual()),
            StudyFigure(
                "two-echoes-pcc",
                "Correct classification of {scene} at every SINR{settings}.",
                plot_pcc,
                _usual(detector=PENALISED),
            ),
        ],
    ),
    "mismatch": Study(
        "Echoes between grid points",
        [
            *_mismatch_figures(15, 0.3),
            *_mismatch_figures(17, 0.5),
            StudyFigure(
                "mismatch-pcc",
                "Correct classification as the echoes move up to Δθ from their nominal angles{settings}.",
                partial(plot_pcc, dashes="delta_theta"),
                pick(detector="GIC-D"),
            ),
        ],
    ),
}
