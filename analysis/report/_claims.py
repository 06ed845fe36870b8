"""What the paper claims, each as ranges that measured values must lie in.

"About x dB" is read as x ± 1 dB, and as ± 1.5 dB for the 10 dB gain. "The same" is read as
within 1 dB, 0.1 in probability or 0.5° in angle error, and "near 1" as at least 0.9.
"""

from analysis.report._checks import (
    AIC,
    BIC,
    GIC,
    about,
    at_each_sinr,
    classified,
    converged,
    cost_of_knowing_only,
    cyclic_less_exhaustive,
    excess_angle_error,
    gain_at_angle,
    label,
    losses_to_gamf,
    pcc_change_off_grid,
    small_loss_off_grid,
    steady_false_alarms,
)
from analysis.report._verdicts import Check, Claim


def _mismatch_claims(pd_figure: str, pcc_figure: str, spread: float) -> list[Claim]:
    """The claims for echoes up to `spread` degrees off the grid, in the figures of detection and of decisions."""
    return [
        Claim(
            pd_figure,
            "mismatch",
            f"Echoes up to {spread}° off the grid cost little in detection.",
            lambda results: small_loss_off_grid(results, spread),
        ),
        Claim(
            pcc_figure,
            "mismatch",
            f"At {spread}° GIC-D(20) classifies worse than on the grid.",
            lambda results: at_each_sinr(
                "change of Pcc", lambda sinr: pcc_change_off_grid(results, spread, 20, sinr), levels=(10, 20), high=0
            ),
        ),
        Claim(
            pcc_figure,
            "mismatch",
            f"At {spread}° GIC-D(80) classifies as well as on the grid.",
            lambda results: at_each_sinr(
                "change of Pcc", lambda sinr: pcc_change_off_grid(results, spread, 80, sinr), low=-0.1
            ),
        ),
    ]


# Each claim gives the numbers of the paper's figures, the study that tests it, its text, and its checks.
CLAIMS = [
    Claim("1", "convergence", "Five cycles bring the relative change to 0.001 under every hypothesis.", converged),
    Claim(
        "2",
        "pfa_rho_c",
        "Pfa stays within 0.0007 to 0.0011 as the clutter's correlation changes.",
        lambda results: steady_false_alarms(results, "rho_c"),
        trials=100_000,
    ),
    Claim(
        "2",
        "pfa_cnr",
        "Pfa stays within 0.0007 to 0.0011 as the clutter's power changes.",
        lambda results: steady_false_alarms(results, "cnr_db"),
        trials=100_000,
    ),
    Claim(
        "3",
        "target",
        "Without echoes AIC-D and BIC-D lose about 2.2 dB to GAMF, and GIC-D from 1.9 dB (ρ = 20) to 0.5 dB (ρ = 80).",
        lambda results: losses_to_gamf(
            results, K=32, published=[(AIC, 80, 2.2), (BIC, 80, 2.2), (GIC, 20, 1.9), (GIC, 80, 0.5)]
        ),
    ),
    Claim(
        "4",
        "target",
        "At K = 64 GIC-D(80), GASD and GAMF perform the same, and AIC-D and BIC-D lose about 2 dB.",
        lambda results: losses_to_gamf(
            results, K=64, published=[(GIC, 80, 0), ("GASD", 80, 0), (AIC, 80, 2), (BIC, 80, 2)]
        ),
    ),
    Claim(
        "4",
        "target",
        "Estimating the covariance costs about 3.5 dB.",
        lambda results: [
            about(
                f"cost for {label(name)}", results.sinr(name, K=64) - results.sinr(name, K=64, known="covariance"), 3.5
            )
            for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "5",
        "target",
        "AIC-D overestimates the order, BIC-D is right less than 40% of the time, and GIC-D(80) nearly always.",
        lambda results: [
            classified(results, AIC, sinr_db=20, high=0.5),
            classified(results, BIC, sinr_db=20, high=0.4),
            classified(results, GIC, sinr_db=20, low=0.9),
        ],
    ),
    Claim(
        "6",
        "one_echo",
        "With one echo the new detectors gain about 10 dB over GAMF.",
        lambda results: [
            about(f"gain of {label(name)}", results.sinr("GAMF") - results.sinr(name), 10, within=1.5)
            for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "6",
        "one_echo",
        "GASD never detects more than 10%.",
        lambda results: [Check("highest Pd of GASD", results.highest("pd", detector="GASD"), high=0.1)],
    ),
    Claim(
        "7",
        "echo_angle",
        "An echo at 15° or 20° gains about 2 dB over one at 10°.",
        lambda results: [
            about(f"gain of GIC-D(80) at {angle}°", gain_at_angle(results, GIC, angle), 2) for angle in (15, 20)
        ],
    ),
    Claim(
        "7",
        "echo_angle",
        "GAMF gets worse as the echo moves away.",
        lambda results: [
            Check(f"gain of GAMF at {angle}°, dB", gain_at_angle(results, "GAMF", angle), high=0) for angle in (15, 20)
        ],
    ),
    Claim(
        "8",
        "one_echo",
        "Unknown angles cost about 1 dB, and an unknown covariance about 3 dB.",
        lambda results: [
            about("cost of the angles for AIC-D", cost_of_knowing_only(results, AIC, "covariance"), 1),
            about("cost of the covariance for AIC-D", cost_of_knowing_only(results, AIC, "angles"), 3),
        ],
    ),
    Claim(
        "8",
        "one_echo",
        "At K = 64 GIC-D(80) is slightly the best.",
        lambda results: [
            Check(f"gain over {name}, dB", results.sinr(name, K=64) - results.sinr(GIC, K=64), low=0)
            for name in (AIC, BIC)
        ],
    ),
    Claim(
        "9",
        "one_echo",
        "With one echo AIC-D and BIC-D tend to overestimate the order, and GIC-D does not.",
        lambda results: [
            classified(results, AIC, sinr_db=10, high=0.75),
            classified(results, BIC, sinr_db=10, high=0.75),
            classified(results, GIC, sinr_db=10, rho=20, low=0.9),
            classified(results, GIC, sinr_db=10, low=0.9),
        ],
    ),
    Claim(
        "10",
        "one_echo",
        "The angle errors are the same from −5 dB up.",
        lambda results: [
            Check(
                f"GIC-D(80) − AIC-D at {sinr} dB, degrees",
                excess_angle_error(results, sinr_db=sinr),
                low=-0.5,
                high=0.5,
            )
            for sinr in (-5, 0, 10)
        ],
    ),
    Claim(
        "10",
        "one_echo",
        "At low SINR AIC-D has the lower angle error.",
        lambda results: [
            Check("GIC-D(80) − AIC-D at −10 dB, degrees", excess_angle_error(results, sinr_db=-10), low=0)
        ],
    ),
    Claim(
        "11",
        "two_echoes",
        "The two searches detect the same.",
        lambda results: [
            about(
                f"loss of cyclic for {label(name)}",
                results.sinr(name, search="cyclic") - results.sinr(name, search="exhaustive"),
                0,
            )
            for name in (AIC, BIC, GIC)
        ],
    ),
    Claim(
        "12, 13",
        "two_echoes",
        "The two searches classify the same.",
        lambda results: at_each_sinr(
            "Pcc of GIC-D(80), cyclic − exhaustive,",
            lambda sinr: cyclic_less_exhaustive(results, "pcc", sinr),
            low=-0.1,
            high=0.1,
        ),
    ),
    Claim(
        "14",
        "two_echoes",
        "With two echoes AIC-D has the lower angle error at −10 dB and below.",
        lambda results: [
            Check(
                f"GIC-D(80) − AIC-D at {sinr} dB, degrees",
                excess_angle_error(results, sinr_db=sinr, search="exhaustive"),
                low=0,
            )
            for sinr in (-15, -10)
        ],
    ),
    Claim(
        "14",
        "two_echoes",
        "The two searches have the same angle error.",
        lambda results: at_each_sinr(
            "degrees for GIC-D(80), cyclic − exhaustive,",
            lambda sinr: cyclic_less_exhaustive(results, "rmse", sinr),
            low=-0.5,
            high=0.5,
        ),
    ),
    *_mismatch_claims(pd_figure="15", pcc_figure="16", spread=0.3),
    *_mismatch_claims(pd_figure="17", pcc_figure="18", spread=0.5),
]
