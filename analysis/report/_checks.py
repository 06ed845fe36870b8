"""The comparisons that the paper's claims are made of. Each gives checks, or an estimate to check."""

from collections.abc import Callable, Sequence
from typing import Any

from analysis.labels import setting_words
from analysis.report._results import Estimate, Results
from analysis.report._verdicts import Check

AIC, BIC, GIC = "AIC-D", "BIC-D", "GIC-D"


def label(detector: str, rho: int = 80) -> str:
    """Write a detector as the paper does, which gives only GIC-D its ρ, as in "GIC-D(80)"."""
    return f"{detector}({rho})" if detector == GIC else detector


def about(what: str, estimate: Estimate, decibels: float, within: float = 1) -> Check:
    """Check that a difference of SINRs is about so many `decibels`, give or take `within`."""
    return Check(f"{what}, dB", estimate, round(decibels - within, 1), round(decibels + within, 1))


def at_each_sinr(
    what: str, estimate: Callable[[int], Estimate], levels: Sequence[int] = (0, 10, 20), **limits: float
) -> list[Check]:
    """Make the same check at several SINRs, so that a claim can hold at the low ones only."""
    return [Check(f"{what} at {sinr_db} dB", estimate(sinr_db), sinr_db=sinr_db, **limits) for sinr_db in levels]


def converged(results: Results) -> list[Check]:
    """Check in each scene that the fifth cycle changes the likelihood ratio by at most 0.001, at order 4."""
    checks = []
    for scenario in ("noise", "target", "one_echo", "two_echoes"):
        change = results.value("convergence", scenario=scenario, order=4, cycle=5)
        what = f"change in cycle 5 at order 4, with {setting_words('scenario', scenario)}"
        checks.append(Check(what, change, high=1e-3))
    return checks


def steady_false_alarms(results: Results, axis: str) -> list[Check]:
    """Check that every detector's false-alarm rate stays within the published range all along an axis."""
    rates = []
    for detector, rho in (("GAMF", 80), ("GASD", 80), (AIC, 80), (BIC, 80), (GIC, 20), (GIC, 80)):
        rates += [results.value("pd", detector=detector, rho=rho, **{axis: value}) for value in results.axis(axis)]
    low, high = 7e-4, 1.1e-3
    return [Check("lowest Pfa", min(rates), low, high), Check("highest Pfa", max(rates), low, high)]


def losses_to_gamf(results: Results, K: int, published: list[tuple[str, int, float]]) -> list[Check]:
    """Check how much more SINR than GAMF each detector needs. `published` holds a detector, its ρ and that loss."""
    checks = []
    for detector, rho, loss in published:
        measured = results.sinr(detector, rho=rho, K=K) - results.sinr("GAMF", K=K)
        checks.append(about(f"loss of {label(detector, rho)} to GAMF", measured, loss))
    return checks


def classified(results: Results, detector: str, sinr_db: int, rho: int = 80, **limits: float) -> Check:
    """Check the probability that a detector counts the echoes rightly. `limits` are the check's `low` or `high`."""
    pcc = results.value("pcc", detector=detector, rho=rho, sinr_db=sinr_db)
    return Check(f"Pcc of {label(detector, rho)} at {sinr_db} dB", pcc, **limits)


def gain_at_angle(results: Results, detector: str, angle: int) -> Estimate:
    """The dB that a detector gains when the echo moves from 10° to another angle."""
    return results.sinr(detector, angles=10) - results.sinr(detector, angles=angle)


def cost_of_knowing_only(results: Results, detector: str, known: str) -> Estimate:
    """The dB that a detector loses against knowing both the angles and the covariance."""
    return results.sinr(detector, K=64, known=known) - results.sinr(detector, K=64, known="both")


def excess_angle_error(results: Results, **wanted: Any) -> Estimate:
    """The angle error of GIC-D, less that of AIC-D."""
    return results.value("rmse", detector=GIC, **wanted) - results.value("rmse", detector=AIC, **wanted)


def cyclic_less_exhaustive(results: Results, name: str, sinr_db: int) -> Estimate:
    """GIC-D's value of a variable with the cyclic search, less its value with the exhaustive one."""
    cyclic = results.value(name, detector=GIC, sinr_db=sinr_db, search="cyclic")
    return cyclic - results.value(name, detector=GIC, sinr_db=sinr_db, search="exhaustive")


def small_loss_off_grid(results: Results, spread: float) -> list[Check]:
    """Check that echoes up to `spread` degrees off the grid cost GIC-D at most 1 dB."""
    checks = []
    for scenario in ("one_echo", "two_echoes"):
        loss = results.sinr(GIC, scenario=scenario, delta_theta=spread) - results.sinr(GIC, scenario=scenario)
        checks.append(Check(f"loss of GIC-D(80) with {setting_words('scenario', scenario)}, dB", loss, high=1))
    return checks


def pcc_change_off_grid(results: Results, spread: float, rho: int, sinr_db: int) -> Estimate:
    """GIC-D's Pcc with two echoes up to `spread` degrees off the grid, less its Pcc with them on it."""
    point = {"scenario": "two_echoes", "detector": GIC, "rho": rho, "sinr_db": sinr_db}
    return results.value("pcc", delta_theta=spread, **point) - results.value("pcc", **point)
