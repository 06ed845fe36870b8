"""MIXED-D for one cell in plain NumPy and SciPy, as docs/detectors.md states it. It shares no code with the product.

The product removes a source by a deep null. Here the cell really loses an element and a snapshot.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special, stats

SEPARATION = 0.1


@dataclass
class Cell:
    """Whitened snapshots, and the matrix that takes a steering vector into their space."""

    snapshots: np.ndarray
    whitener: np.ndarray
    positions: np.ndarray
    K: int | None

    def __post_init__(self):
        self.N, self.L = self.snapshots.shape
        self.scatter = self.snapshots @ self.snapshots.conj().T
        if self.K:
            self.scatter = np.eye(self.N) - np.linalg.inv(np.eye(self.N) + self.scatter / self.K)

    def fit(self, angles):
        """Λ and the unit signature of the best coherent sum of signals from (..., parts) angles."""
        radians = np.radians(angles)[..., None, :]
        turns = self.positions[:, :1] * np.sin(radians) + self.positions[:, 1:] * np.cos(radians)
        basis = np.linalg.qr(self.whitener @ np.exp(2j * np.pi * turns))[0]
        values, vectors = np.linalg.eigh(basis.conj().swapaxes(-1, -2) @ self.scatter @ basis)
        top = values[..., -1]
        evidence = -(self.K + self.L - self.N) * np.log1p(-top) if self.K else top
        return evidence, (basis @ vectors[..., -1:])[..., 0]

    def surprise(self, evidence):
        if not self.K:
            return -special.logsumexp(stats.poisson.logpmf(np.arange(self.L), max(evidence, 0)))
        return -stats.beta.logcdf(np.exp(-evidence / (self.K + self.L - self.N)), self.K - self.N + 1, self.L)

    def without(self, signature):
        elements = linalg.null_space(signature.conj()[None]).conj().T
        snapshots = linalg.null_space(signature.conj()[None] @ self.snapshots)
        return Cell(elements @ self.snapshots @ snapshots, elements @ self.whitener, self.positions, self.K)


def climb(cell, fixed, start, look, guard, low, high):
    """Move the ascending `start` to a local maximum of Λ. Each angle stays on its side of the look direction."""
    bounds = [(look + guard, high) if angle > look else (low, look - guard) for angle in start]
    apart = [{"type": "ineq", "fun": lambda angles: np.diff(angles) - SEPARATION}] if len(start) > 1 else []
    angles = np.array(start, float)
    for _ in range(200):  # in short strides, so as not to leap to another hill
        near = [(max(least, at - 1), min(most, at + 1)) for (least, most), at in zip(bounds, angles, strict=True)]
        before = angles
        angles = optimize.minimize(
            lambda angles: -cell.fit(np.r_[fixed, angles])[0],
            angles,
            bounds=near,
            constraints=apart,
            method="SLSQP",
            tol=1e-11,
        ).x
        if abs(angles - before).max() < 0.999:
            break
    return angles


def fit_with_target(cell, look, grid, max_order, penalty, gridless):
    """GLRT-D's penalised Λ and its echoes."""
    candidates = [angle for angle in grid if angle != look]
    best, echoes = cell.fit(np.array([look]))[0], np.array([])
    below = echoes
    for order in range(1, max_order + 1):
        sets = np.array(list(itertools.combinations(candidates, order)), float)
        angles = sets[cell.fit(np.insert(sets, 0, look, axis=1))[0].argmax()]
        if gridless:
            if cell.fit(np.r_[look, angles])[0] < cell.fit(np.r_[look, below])[0]:  # then it builds on the order below
                added = [np.sort([*below, angle]) for angle in candidates if (abs(below - angle) >= SEPARATION).all()]
                angles = max(added, key=lambda angles: cell.fit(np.r_[look, angles])[0])
            angles = below = climb(cell, [look], angles, look, SEPARATION, min(grid), max(grid))
        evidence = cell.fit(np.r_[look, angles])[0] - penalty * order
        if evidence > best:
            best, echoes = evidence, angles
    return best, echoes


def outside_guard(angles, look, guard):
    below = [min(angle, look - guard - SEPARATION * n) for n, angle in enumerate(angles[angles < look][::-1])]
    above = [max(angle, look + guard + SEPARATION * n) for n, angle in enumerate(angles[angles > look])]
    return sorted(below + above)


def fit_with_stand_in(cell, look, echoes, penalty, guard):
    """The penalised Λ of the echoes and of a source in place of the target, on the side of the nearest echo."""
    side = np.sign(min(echoes - look, key=abs))
    start = outside_guard(np.sort([*echoes, look + side * 1e-6]), look, guard)
    return cell.fit(climb(cell, [], start, look, guard, -90, 90))[0] - penalty * (len(echoes) + 1 / 3)


def fit_without_target(cell, look, echoes, penalty, guard, scan_step):
    """The penalised Λ and the signature of a lone source or of the echoes alone, whichever is better."""
    offsets = np.arange(guard, 180, scan_step)
    scan = np.sort([angle for angle in np.r_[look - offsets, look + offsets] if abs(angle) <= 90])
    heights = np.pad(cell.fit(scan[:, None])[0], 1, constant_values=-1)
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    starts = [[scan[peak]] for peak in sorted(peaks, key=lambda peak: -heights[peak + 1])[:3]]
    if len(echoes):
        starts.append(outside_guard(echoes, look, guard))
    fits = []
    for start in starts:
        evidence, signature = cell.fit(climb(cell, [], start, look, guard, -90, 90))
        fits.append((evidence - penalty * len(start), signature))
    return max(fits, key=lambda fit: fit[0])


def mixed(primary, covariance, K, positions, *, look, grid, max_order, guard, scan_step, penalty=12, gridless=False):
    """The score, and the echoes of the target's group. `covariance` is the mean of K snapshots, or K is None."""
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    cell, rounds = Cell(whitener @ primary, whitener, positions, K), []
    spread = np.sqrt(cell.L + cell.L**2 / (K - cell.N + 1) if K else cell.L)
    penalty *= max(1, spread / 12)
    last = min(3, *primary.shape) - 1
    for number in range(last + 1):
        alone = cell.fit(np.array([look]))[0]
        with_echoes, echoes = fit_with_target(cell, look, grid, max_order, penalty, gridless)
        kelly, group = cell.surprise(alone), cell.surprise(with_echoes)
        if group <= 4:
            rounds.append((kelly, echoes))
            break
        without, source = fit_without_target(cell, look, echoes, penalty, guard, scan_step)
        score = kelly if alone >= without or (K and number == last) else 0
        if len(echoes):
            rate = (K + cell.L - cell.N) / (K - cell.N + 1) if K else 1
            rival = max(without, fit_with_stand_in(cell, look, echoes, penalty, guard))
            score = max(score, min(group - 2, rate * (group - cell.surprise(rival)) - 1))
        rounds.append((score, echoes))
        if score >= group - 2 or number == last:
            break
        cell = cell.without(source)
    score, echoes = max(rounds, key=lambda result: result[0])
    return score, echoes if score > 4 else rounds[-1][1]
