"""The scene of a radar that sends a train of pulses. It uses only what a user's scene may, so it can be copied."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.inputs import Array, InputError


def space_time(
    rng: np.random.Generator,
    trials: int,
    *,
    signal: bool = True,
    N: int = 1,
    L: int = 1,
    K: int = 32,
    pulses: int = 8,
    spacing: float = 0.5,
    target: float = 0.0,
    doppler: float = 0.25,
    sinr_db: float | None = None,
    snr_db: float | None = None,
    swerling: int = 2,
    angles: Sequence[float] = (),
    gains_db: ArrayLike = 0.0,
    phases_deg: ArrayLike | str = 0.0,
    cnr_db: float = 20.0,
    clutter_doppler: float = 0.0,
    clutter_spread: float = 0.05,
    ridge: float = 0.0,
    jammers: Sequence[float] = (),
    jnr_db: ArrayLike = 30.0,
    texture_shape: float = np.inf,
    texture_per: str = "snapshot",
    cell_power_db: float = 0.0,
    grid: ArrayLike = range(-25, 26),
) -> dict[str, Any]:
    """Draw space-time snapshots of a moving target in clutter, jamming and unit noise.

    A snapshot holds `pulses` returns of N elements, pulse by pulse, so its length is D = N · pulses.
    Dopplers are in cycles per pulse. The arguments that are not listed are the config's keys.

    Args:
        doppler: that of the target and of its echoes.
        snr_db: the target's power over the noise's in one element and pulse, in place of `sinr_db`.
        clutter_doppler, clutter_spread: the centre and standard deviation of the clutter's Gaussian spectrum.
        ridge: clutter from θ has the further Doppler ridge · spacing · sin θ. It is 0 for a radar at rest.

    Returns:
        `primary` (trials, D, L), `secondary` (trials, D, K), `steering` (D,), `true_covariance` (D, D) and
        `true_angles`. An array adds `candidates` (D, G) and `candidate_angles`, and `snr_db` adds `sinr_db`.

    >>> scene = space_time(np.random.default_rng(0), 100, N=2, pulses=4, K=16, sinr_db=10)
    >>> scene["primary"].shape, scene["secondary"].shape
    ((100, 8, 1), (100, 8, 16))
    """
    if not (pulses >= 1 and pulses % 1 == 0):
        raise InputError(f"scenario.pulses={pulses} does not work. Use a whole number from 1.")
    if clutter_spread < 0:
        raise InputError(f"scenario.clutter_spread={clutter_spread} is negative. Use a standard deviation, or 0.")
    if swerling not in (0, 1, 2, 3, 4):
        raise InputError(f"scenario.swerling={swerling} does not work. Use a whole number from 0 to 4.")
    if texture_per not in ("snapshot", "cell"):
        raise InputError(f"texture_per={texture_per} is unknown. Use snapshot or cell.")
    if signal and sinr_db is None and snr_db is None:
        raise InputError("The target has no power. Give sinr_db or snr_db, or signal=False.")
    array = (N, int(pulses), spacing)
    clutter = (cnr_db, clutter_doppler, clutter_spread, ridge)
    jammer_powers_db = _one_for_each("jnr_db", jnr_db, "jammers", jammers)
    covariance, root, whitener = _interference(*array, *clutter, tuple(np.ravel(jammers)), tuple(jammer_powers_db))

    # Interference is drawn first, so that trials with and without a signal share it.
    primary = 10 ** (cell_power_db / 20) * root @ _complex_normal(rng, (trials, len(root), L))
    secondary = root @ _complex_normal(rng, (trials, len(root), K))
    if texture_shape < np.inf:
        primary_textures = 1 if texture_per == "cell" else L
        primary *= np.sqrt(rng.gamma(texture_shape, 1 / texture_shape, (trials, 1, primary_textures)))
        secondary *= np.sqrt(rng.gamma(texture_shape, 1 / texture_shape, (trials, 1, K)))

    steering = _steering(*array, target, doppler)[:, 0]
    echo_angles = np.array(angles if signal else (), float).ravel()
    scene = {"primary": primary, "secondary": secondary, "steering": steering, "true_covariance": covariance}
    scene["true_angles"] = echo_angles
    if N > 1:  # one element cannot tell directions apart
        scene["candidates"] = _steering(*array, grid, doppler)
        scene["candidate_angles"] = np.array(grid, float)

    gain_db = 20 * np.log10(np.linalg.norm(whitener @ steering))  # the SINR of a target with an SNR of 0 dB
    if snr_db is not None:
        sinr_db = scene["sinr_db"] = snr_db + gain_db
    if signal:
        echo_gains = _echo_gains(rng, trials, echo_angles, gains_db, phases_deg)
        signature = steering + echo_gains @ _steering(*array, echo_angles, doppler).T
        primary += 10 ** ((sinr_db - gain_db) / 20) * signature[..., None] * _amplitudes(rng, trials, L, swerling)
    return scene


def _steering(N: int, pulses: int, spacing: float, angles: ArrayLike, doppler: float) -> Array:
    """Return a column exp(j 2π (doppler m + spacing n sin θ)) for each angle θ, over pulses m and elements n."""
    pulse, element = np.divmod(np.arange(N * pulses), N)
    turns = doppler * pulse[:, None] + spacing * np.outer(element, np.sin(np.radians(angles)))
    return np.exp(2j * np.pi * turns)


@functools.lru_cache(maxsize=16)
def _interference(
    N: int,
    pulses: int,
    spacing: float,
    cnr_db: float,
    clutter_doppler: float,
    clutter_spread: float,
    ridge: float,
    jammers: tuple[float, ...],
    jnr_db: tuple[float, ...],
) -> tuple[Array, Array, Array]:
    """Return the covariance of noise, clutter and jammers, its Cholesky factor, and that factor's inverse."""
    from scipy import special

    pulse, element = np.divmod(np.arange(N * pulses), N)
    pulse_lag, element_lag = np.subtract.outer(pulse, pulse), np.subtract.outer(element, element)
    over_angles = special.j0(2 * np.pi * spacing * (element_lag + ridge * pulse_lag))
    over_dopplers = np.exp(-2 * (np.pi * clutter_spread * pulse_lag) ** 2 + 2j * np.pi * clutter_doppler * pulse_lag)
    jammer_vectors = _steering(N, 1, spacing, jammers, 0) * 10 ** (np.array(jnr_db) / 20)
    jamming = np.kron(np.eye(pulses), jammer_vectors @ jammer_vectors.conj().T)  # white from pulse to pulse
    covariance = np.eye(N * pulses) + 10 ** (cnr_db / 10) * over_angles * over_dopplers + jamming
    covariance.flags.writeable = False  # every call returns this same array
    root = np.linalg.cholesky(covariance)
    return covariance, root, np.linalg.inv(root)


def _echo_gains(
    rng: np.random.Generator, trials: int, angles: Array, gains_db: ArrayLike, phases_deg: ArrayLike | str
) -> Array:
    """Return each echo's complex amplitude over the target's: (echoes,), or (trials, echoes) with random phases."""
    if isinstance(phases_deg, str) and phases_deg == "random":
        phases = rng.uniform(-np.pi, np.pi, (trials, len(angles)))
    else:
        phases = np.radians(_one_for_each("phases_deg", phases_deg, "angles", angles))
    return 10 ** (_one_for_each("gains_db", gains_db, "angles", angles) / 20) * np.exp(1j * phases)


def _amplitudes(rng: np.random.Generator, trials: int, L: int, swerling: int) -> Array:
    """Draw (trials, 1, L) amplitudes of unit mean power and independent uniform phases."""
    phases = np.exp(2j * np.pi * rng.random((trials, 1, L)))
    if swerling == 0:
        return phases
    shape = 1 if swerling in (1, 2) else 2  # of the power's Gamma law
    powers_per_trial = 1 if swerling in (1, 3) else L  # models 1 and 3 hold the power for all the snapshots
    return np.sqrt(rng.gamma(shape, 1 / shape, (trials, 1, powers_per_trial))) * phases


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(complex)[..., 0]


def _one_for_each(name: str, values: ArrayLike, sources_name: str, sources: ArrayLike) -> Array:
    """Return a value for each source, from one for all or from one for each."""
    count = np.size(sources)
    if count and np.size(values) not in (1, count):
        raise InputError(
            f"scenario.{name} has {np.size(values)} values, but scenario.{sources_name} has {count}. "
            "Use one for all, or one for each."
        )
    return np.resize(np.array(values, float), count)


def sinr_loss(sample_covariance: Array, steering: Array, true_covariance: Array) -> dict[str, Array]:
    """Measure the share of the best SINR that the adaptive filter M̂⁻¹ v attains. Use it as a detector without a score.

    `sample_covariance` is (trials, D, D). `steering` is (D,) and `true_covariance` (D, D), or one of each for each
    trial. The output `sinr_loss` is (trials,), from 0 to 1.

    >>> sinr_loss(np.diag([1.0, 3.0])[None], np.ones(2), np.eye(2))["sinr_loss"].round(3)
    array([0.8])
    """
    vector = np.broadcast_to(steering, sample_covariance.shape[:2])[..., None]
    weights = np.linalg.solve(sample_covariance, vector)
    attained = abs(weights.conj().mT @ vector) ** 2 / (weights.conj().mT @ true_covariance @ weights).real
    best = (vector.conj().mT @ np.linalg.solve(true_covariance, vector)).real
    return {"sinr_loss": (attained / best).ravel()}
