"""What the paper claims, each as ranges that measured values must lie in.

"About x dB" is read as x ± 1 dB, and as ± 1.5 dB for the 10 dB gain. "The same" is read as
within 1 dB, 0.1 in probability or 0.5° in angle error, and "near 1" as at least 0.9.
"""

from collections.abc import Callable
from typing import Any

from analysis.report._verdicts import Check, Claim, Estimate, Results

AIC, BIC, GIC = "AIC-D", "BIC-D", "GIC-D"


def _named(detector: str, rho: int = 80) -> str:
    return f"{detector}({rho})" if detector == GIC else detector


def _about(what: str, estimate: Estimate, value: float, within: float = 1) -> Check:
    return Check(f"{what}, dB", estimate, round(value - within, 1), round(value + within, 1))


def _convergence(results: Results) -> list[Check]:
    return [
        Check(
            f"change in cycle 5, {scenario}, order 4",
            results.value("convergence", scenario=scenario, order=4, cycle=5),
            high=1e-3,
        )
        for scenario in ("noise", "target", "one_echo", "two_echoes")
    ]


def _false_alarms(results: Results, axis: str) -> list[Check]:
    detectors = [("GAMF", 80), ("GASD", 80), (AIC, 80), (BIC, 80), (GIC, 20), (GIC, 80)]
    places = results.ds[axis].values.ravel().tolist()
    rates = [results.value("pd", detector=name, rho=rho, **{axis: at}) for name, rho in detectors for at in places]
    return [Check("lowest Pfa", min(rates), 7e-4, 1.1e-3), Check("highest Pfa", max(rates), 7e-4, 1.1e-3)]


def _losses(results: Results, K: int, published: list[tuple[str, int, float]]) -> list[Check]:
    return [
        _about(
            f"loss of {_named(name, rho)} to GAMF", results.sinr(name, rho=rho, K=K) - results.sinr("GAMF", K=K), loss
        )
        for name, rho, loss in published
    ]


def _correct(results: Results, detector: str, sinr_db: int, rho: int = 80, **limits: float) -> Check:
    estimate = results.value("pcc", detector=detector, rho=rho, sinr_db=sinr_db)
    return Check(f"pcc of {_named(detector, rho)} at {sinr_db} dB", estimate, **limits)


def _wider(results: Results, detector: str, angle: int) -> Estimate:
    return results.sinr(detector, angles=10) - results.sinr(detector, angles=angle)


def _unknown(results: Results, detector: str, known: str) -> Estimate:
    return results.sinr(detector, K=64, known=known) - results.sinr(detector, K=64, known="both")


def _errors(results: Results, **wanted: Any) -> Estimate:
    return results.value("rmse", detector=GIC, **wanted) - results.value("rmse", detector=AIC, **wanted)


def _searches(results: Results, name: str, sinr_db: int) -> Estimate:
    cyclic, exhaustive = (
        results.value(name, detector=GIC, sinr_db=sinr_db, search=search) for search in ("cyclic", "exhaustive")
    )
    return cyclic - exhaustive


def _mismatch_loss(results: Results, delta_theta: float) -> list[Check]:
    return [
        Check(
            f"loss of GIC-D(80), {scenario}, dB",
            results.sinr(GIC, scenario=scenario, delta_theta=delta_theta) - results.sinr(GIC, scenario=scenario),
            high=1,
        )
        for scenario in ("one_echo", "two_echoes")
    ]


def _mismatch_change(results: Results, delta_theta: float, rho: int, sinr_db: int) -> Estimate:
    at = {"scenario": "two_echoes", "detector": GIC, "rho": rho, "sinr_db": sinr_db}
    return results.value("pcc", delta_theta=delta_theta, **at) - results.value("pcc", **at)


def _across(
    what: str, estimate: Callable[[int], Estimate], levels: tuple[int, ...] = (0, 10, 20), **limits: float
) -> list[Check]:
    return [Check(f"{what} at {sinr_db} dB", estimate(sinr_db), sinr_db=sinr_db, **limits) for sinr_db in levels]


def _mismatch_claims(figures: tuple[str, str], spread: float) -> list[Claim]:
    return [
        Claim(
            figures[0],
            "mismatch",
            f"Echoes up to {spread}° off the grid cost little in detection.",
            lambda r: _mismatch_loss(r, spread),
        ),
        Claim(
            figures[1],
            "mismatch",
            f"At {spread}° GIC-D(20) classifies worse than on the grid.",
            lambda r: _across("change of pcc", lambda at: _mismatch_change(r, spread, 20, at), (10, 20), high=0),
        ),
        Claim(
            figures[1],
            "mismatch",
            f"At {spread}° GIC-D(80) classifies as well as on the grid.",
            lambda r: _across("change of pcc", lambda at: _mismatch_change(r, spread, 80, at), low=-0.1),
        ),
    ]


CLAIMS = [
    Claim("1", "convergence", "Five cycles bring the relative change to 0.001 under every hypothesis.", _convergence),
    Claim(
        "2",
        "pfa_rho_c",
        "Pfa stays within 0.0007 to 0.0011 as the clutter's correlation changes.",
        lambda r: _false_alarms(r, "rho_c"),
        100_000,
    ),
    Claim(
        "2",
        "pfa_cnr",
        "Pfa stays within 0.0007 to 0.0011 as the clutter's power changes.",
        lambda r: _false_alarms(r, "cnr_db"),
        100_000,
    ),
    Claim(
        "3",
        "target",
        "Without echoes AIC-D and BIC-D lose about 2.2 dB to GAMF, and GIC-D from 1.9 dB (ρ = 20) to 0.5 dB (ρ = 80).",
        lambda r: _losses(r, 32, [(AIC, 80, 2.2), (BIC, 80, 2.2), (GIC, 20, 1.9), (GIC, 80, 0.5)]),
    ),
    Claim(
        "4",
        "target",
        "At K = 64 GIC-D(80), GASD and GAMF perform the same, and AIC-D and BIC-D lose about 2 dB.",
        lambda r: _losses(r, 64, [(GIC, 80, 0), ("GASD", 80, 0), (AIC, 80, 2), (BIC, 80, 2)]),
    ),
    Claim(
        "4",
        "target",
        "Estimating the covariance costs about 3.5 dB.",
        lambda r: [
            _about(f"cost for {_named(name)}", r.sinr(name, K=64) - r.sinr(name, K=64, known="covariance"), 3.5)
            for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "5",
        "target",
        "AIC-D overestimates the order, BIC-D is right less than 40% of the time, and GIC-D(80) nearly always.",
        lambda r: [_correct(r, AIC, 20, high=0.5), _correct(r, BIC, 20, high=0.4), _correct(r, GIC, 20, low=0.9)],
    ),
    Claim(
        "6",
        "one_echo",
        "With one echo the new detectors gain about 10 dB over GAMF.",
        lambda r: [
            _about(f"gain of {_named(name)}", r.sinr("GAMF") - r.sinr(name), 10, 1.5) for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "6",
        "one_echo",
        "GASD never detects more than 10%.",
        lambda r: [Check("highest Pd of GASD", r.value("pd", detector="GASD"), high=0.1)],
    ),
    Claim(
        "7",
        "echo_angle",
        "An echo at 15° or 20° gains about 2 dB over one at 10°.",
        lambda r: [_about(f"gain of GIC-D(80) at {angle}°", _wider(r, GIC, angle), 2) for angle in (15, 20)],
    ),
    Claim(
        "7",
        "echo_angle",
        "GAMF gets worse as the echo moves away.",
        lambda r: [Check(f"gain of GAMF at {angle}°, dB", _wider(r, "GAMF", angle), high=0) for angle in (15, 20)],
    ),
    Claim(
        "8",
        "one_echo",
        "Unknown angles cost about 1 dB, and an unknown covariance about 3 dB.",
        lambda r: [
            _about("cost of the angles for AIC-D", _unknown(r, AIC, "covariance"), 1),
            _about("cost of the covariance for AIC-D", _unknown(r, AIC, "angles"), 3),
        ],
    ),
    Claim(
        "8",
        "one_echo",
        "At K = 64 GIC-D(80) is slightly the best.",
        lambda r: [
            Check(f"gain over {name}, dB", r.sinr(name, K=64) - r.sinr(GIC, K=64), low=0) for name in (AIC, BIC)
        ],
    ),
    Claim(
        "9",
        "one_echo",
        "With one echo AIC-D and BIC-D tend to overestimate the order, and GIC-D does not.",
        lambda r: [
            _correct(r, AIC, 10, high=0.75),
            _correct(r, BIC, 10, high=0.75),
            _correct(r, GIC, 10, 20, low=0.9),
            _correct(r, GIC, 10, low=0.9),
        ],
    ),
    Claim(
        "10",
        "one_echo",
        "The angle errors are the same from −5 dB up.",
        lambda r: [
            Check(f"GIC-D(80) − AIC-D at {at} dB, degrees", _errors(r, sinr_db=at), -0.5, 0.5) for at in (-5, 0, 10)
        ],
    ),
    Claim(
        "10",
        "one_echo",
        "At low SINR AIC-D has the lower angle error.",
        lambda r: [Check("GIC-D(80) − AIC-D at −10 dB, degrees", _errors(r, sinr_db=-10), low=0)],
    ),
    Claim(
        "11",
        "two_echoes",
        "The two searches detect the same.",
        lambda r: [
            _about(
                f"loss of cyclic for {_named(name)}",
                r.sinr(name, search="cyclic") - r.sinr(name, search="exhaustive"),
                0,
            )
            for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "12, 13",
        "two_echoes",
        "The two searches classify the same.",
        lambda r: _across(
            "pcc of GIC-D(80), cyclic − exhaustive,", lambda at: _searches(r, "pcc", at), low=-0.1, high=0.1
        ),
    ),
    Claim(
        "14",
        "two_echoes",
        "With two echoes AIC-D has the lower angle error at −10 dB and below.",
        lambda r: [
            Check(f"GIC-D(80) − AIC-D at {at} dB, degrees", _errors(r, sinr_db=at, search="exhaustive"), low=0)
            for at in (-15, -10)
        ],
    ),
    Claim(
        "14",
        "two_echoes",
        "The two searches have the same angle error.",
        lambda r: _across(
            "degrees for GIC-D(80), cyclic − exhaustive,", lambda at: _searches(r, "rmse", at), low=-0.5, high=0.5
        ),
    ),
    *_mismatch_claims(("15", "16"), 0.3),
    *_mismatch_claims(("17", "18"), 0.5),
]
