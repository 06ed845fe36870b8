"""The method's formulas, evaluated one set of angles at a time. Shares no code with the product."""

import functools
from itertools import combinations

import numpy as np
import scipy.stats

GRID = np.array([angle for angle in range(-25, 26) if angle], float)


def vectors(angles, N, spacing=0.5):
    """`spacing` may be (N, 2) positions."""
    if np.ndim(spacing):
        radians = np.deg2rad(angles)[..., None, :]
        return np.exp(2j * np.pi * (spacing[:, :1] * np.sin(radians) + spacing[:, 1:] * np.cos(radians)))
    return np.exp(2j * np.pi * spacing * np.arange(N)[:, None] * np.sin(np.deg2rad(angles))[..., None, :])


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * 0.5**0.5


def clutter(N, cnr_db=20, rho_c=0.9):
    return np.eye(N) + 10 ** (cnr_db / 10) * np.array([[rho_c ** abs(i - j) for j in range(N)] for i in range(N)])


def snapshots(rng, trials, sinr_db=None, echoes=(), N=16, L=32, K=32, target=0.0, spacing=0.5, M=None, spread=0):
    """Primary and secondary snapshots of a batch, and the true echo angles."""
    M = clutter(N) if M is None else M
    primary, secondary = (np.linalg.cholesky(M) @ gaussian(rng, trials, N, count) for count in (L, K))
    truth = np.add(echoes, spread * rng.uniform(-1, 1, (trials, len(echoes))))
    if sinr_db is not None:
        V = vectors(np.column_stack([np.full(trials, target), truth]), N, spacing)
        gain = (V[0, :, 0].conj() @ np.linalg.inv(M) @ V[0, :, 0]).real
        primary += V.sum(axis=2, keepdims=True) * gaussian(rng, trials, 1, L) * np.sqrt(10 ** (sinr_db / 10) / gain)
    return primary, secondary, truth


def llr(eigenvalue, L):
    return np.where(eigenvalue > L, eigenvalue - L * np.log(eigenvalue / L) - L, 0)


class Cell:
    """One trial. λ is the squared top singular value of the whitened data on an orthonormal basis."""

    def __init__(self, primary, secondary, target=0.0, spacing=0.5):
        self.primary, self.target, self.spacing = primary, target, spacing
        self.N, self.L = primary.shape
        triangle = np.linalg.qr(secondary.conj().T / np.sqrt(secondary.shape[1]), mode="r")
        self.whitener = np.linalg.inv(triangle.conj().T)

    def eigenvalues(self, sets):
        sets = np.array(sets, float)
        V = vectors(np.column_stack([np.full(len(sets), self.target), sets]), self.N, self.spacing)
        basis = np.linalg.qr(self.whitener @ V)[0]
        return np.linalg.svd(basis.conj().swapaxes(1, 2) @ (self.whitener @ self.primary), compute_uv=False)[:, 0] ** 2

    def best(self, sets):
        values = np.concatenate([self.eigenvalues(sets[at : at + 10_000]) for at in range(0, len(sets), 10_000)])
        return values.max(), list(sets[values.argmax()])

    def exhaustive(self, grid, order):
        return self.best(list(combinations(grid, order)))

    def cyclic(self, grid, order, cycles=5, tolerance=1e-3):
        beams = np.abs(np.mean(self.primary.conj().T @ vectors(grid, self.N, self.spacing), axis=0)) ** 2
        value, angles = self.best([grid[np.argsort(-beams, kind="stable")[:order]]])
        for _ in range(cycles):
            previous = value
            for k in range(order):
                left, right = angles[:k], angles[k + 1 :]
                value, angles = self.best([[*left, angle, *right] for angle in grid if angle not in left + right])
            if abs(llr(value, self.L) - llr(previous, self.L)) <= tolerance * llr(value, self.L):
                break
        return value, sorted(angles)


def random_problem(rng, ties):
    """A problem small enough to enumerate, often at an extreme: L = 1, K = N, 60 dB, a fine grid, ties."""
    N = int(rng.integers(2, 21))
    step = rng.choice([0.1, 0.5, 1, 3, 7])
    order = int(rng.integers(0, min(N, {0.1: 3, 0.5: 4}.get(step, 6))))
    grid = rng.uniform(-15, 15) + step * np.arange(-4, int(rng.integers(2, 7)))
    target = rng.choice([grid[2], rng.uniform(-40, 40), 0.0])
    target = target if np.abs(grid - target).min() > step / 4 else grid[2]
    spacing = rng.choice([0.5, 0.4])
    echoes = rng.choice(grid[grid != target], rng.integers(0, 3), replace=False)
    sizes = {"L": rng.choice([1, 2, 9, 32]), "K": N + rng.choice([0, 1, N, 40])}
    sinr_db = rng.choice([-30, 0, 20, 60, rng.uniform(-30, 60)])
    primary, secondary, _ = snapshots(rng, 1, sinr_db, echoes, N=N, target=target, spacing=spacing, **sizes)
    if rng.random() < 0.1 and ties:  # real data on a symmetric grid: every set ties with its mirror image
        primary, secondary, target, grid = primary.real, secondary.real, 0.0, step * np.arange(-4.0, 5)
    return primary[0], secondary[0], {"max_order": order, "grid": grid, "target": target, "spacing": spacing}


def compare(fit, search, primary, secondary, options):
    """The largest relative error of a fit's λ. Its angles must be the formulas' own, or tie with them."""
    cell = Cell(primary, secondary, options["target"], options["spacing"])
    grid, worst = options["grid"][options["grid"] != options["target"]], 0.0
    for order in range(options["max_order"] + 1):
        value, angles = getattr(cell, search)(grid, order)
        found = fit.angles[order, :order].tolist()
        assert found == angles or abs(cell.eigenvalues([found])[0] / value - 1) < 1e-10, (found, angles)
        worst = max(worst, abs(fit.eigenvalue[order] / value - 1))
    return worst


def tyler(secondary):
    N, K = secondary.shape
    M = np.eye(N)
    for _ in range(100_000):
        previous, lengths = M, (secondary.conj() * np.linalg.solve(M, secondary)).sum(axis=0).real
        M = N / K * (secondary / lengths) @ secondary.conj().T
        if abs(np.linalg.solve(previous, M) - np.eye(N)).max() < 1e-11:
            break
    return M


def toeplitz_misfit(M, secondary):
    """The negative log-likelihood for each snapshot."""
    if np.linalg.eigvalsh(M)[0] <= 0:
        return np.inf
    return np.linalg.slogdet(M)[1] + np.vdot(secondary, np.linalg.solve(M, secondary)).real / secondary.shape[1]


def toeplitz(secondary, least=1e-4):
    """Fisher scoring on the real and imaginary parts of the lags, until a step promises less than `least`."""
    N, K = secondary.shape
    S, shifts = secondary @ secondary.conj().T / K, [np.eye(N, k=-lag) for lag in range(1, N)]
    basis = np.array([np.eye(N), *(J + J.T for J in shifts), *(1j * (J - J.T) for J in shifts)])
    M = sum(np.trace(S, -lag) / N * np.eye(N, k=-lag) for lag in range(1 - N, N))
    for _ in range(200):
        slopes = np.linalg.solve(M, basis)
        gradient = np.einsum("aij,ji->a", slopes, np.linalg.solve(M, S) - np.eye(N)).real
        step = np.linalg.solve(np.einsum("aij,bji->ab", slopes, slopes).real, gradient)
        moves = (M + 0.5**halving * np.tensordot(step, basis, 1) for halving in range(40))
        M = next((move for move in moves if toeplitz_misfit(move, secondary) < toeplitz_misfit(M, secondary)), M)
        if step @ gradient / 2 <= least:
            break
    return M


def score(label, Z, R, sets, estimator="sample", spacing=0.5, penalty=None):
    """A detector's score and order, with `sets[order]` the sets of angles to try."""
    (N, L), K, v = Z.shape, R.shape[1], vectors([0], len(Z), spacing)
    if estimator == "persymmetric":
        R, K = np.hstack([R, R[::-1].conj()]), 2 * K
    if estimator == "toeplitz":
        R = np.linalg.cholesky(K * toeplitz(R))
    if estimator == "tyler" or label == "TEXTURE-D":
        shape = tyler(R)
        R = np.linalg.cholesky(K * N * shape / np.trace(shape).real)
    inverse = np.linalg.inv(S := R @ R.conj().T)
    Q = Z.conj().T @ inverse @ Z
    a, q = np.linalg.norm(v.conj().T @ inverse @ Z) ** 2 / (v.conj().T @ inverse @ v).real.item(), np.trace(Q).real
    if label == "Rao":
        weights = np.linalg.solve(S + Z @ Z.conj().T, v)
        return np.linalg.norm(weights.conj().T @ Z) ** 2 / np.vdot(v, weights).real, 0
    plain = {"GAMF": K * a, "GASD": a / q, "ABORT": (1 + a) / (2 + q), "W-ABORT": 1 / (1 + q) / (1 - a / (1 + q)) ** 2}
    plain |= {"AMF": K * a, "ACE": a / q, "ED": K * q}
    if label in plain:
        return plain[label], 0
    if label == "TEXTURE-D":
        Z, q = Z / np.sqrt(np.diag(Q).real), L
    if label in ("GLRT-D", "Kelly"):
        Z = Z @ np.linalg.inv(np.linalg.cholesky(np.eye(L) + Q)).conj().T
    cell = Cell(Z, R * np.sqrt(R.shape[1]), 0.0, spacing)  # whitens by S
    shares = np.array([cell.best(each)[0] for each in sets])
    if label == "Kelly":
        return shares[0], 0
    if label == "GLRT-D":
        evidence, usual = -(K + L - N) * np.log(1 - shares), 12
    elif label in ("SCALE-D", "TEXTURE-D"):
        evidence, usual = -N * L * np.log(1 - shares / q), 40
    else:
        evidence, usual = llr(K * shares, L), {"AIC-D": 2, "BIC-D": np.log(2 * L * N), "GIC-D": 81}[label]
    penalised = evidence - (usual if penalty is None else penalty) * np.arange(len(sets))
    return penalised.max(), penalised.argmax()


def subspace_score(label, Z, R, H):
    """The score of AMF, ACE, Kelly or ED for the subspace H."""
    L, K = Z.shape[1], R.shape[1]
    inverse = np.linalg.inv(R @ R.conj().T)
    P = inverse @ H @ np.linalg.inv(H.conj().T @ inverse @ H) @ H.conj().T @ inverse
    matched, total = Z.conj().T @ P @ Z, Z.conj().T @ inverse @ Z
    return {
        "AMF": K * np.trace(matched),
        "ACE": np.trace(matched) / np.trace(total),
        "Kelly": 1 - np.linalg.det(np.eye(L) + total - matched) / np.linalg.det(np.eye(L) + total),
        "ED": K * np.trace(total),
    }[label].real


@functools.cache
def _loss_quantiles(N, K):
    return scipy.stats.beta(K - N + 2, N - 1).ppf((np.arange(200_000) + 0.5) / 200_000)


def classical_pd(label, threshold, sinr, N, K):
    """The exact probability that a classical detector exceeds a threshold, with one snapshot."""
    n, loss = K - N + 1, _loss_quantiles(N, K)
    with np.errstate(divide="ignore"):
        g = {
            "Kelly": lambda: threshold / (1 - threshold) + 0 * loss,
            "Rao": lambda: threshold / np.maximum(loss - threshold, 0),
            "ABORT": lambda: np.maximum(threshold / (1 - threshold) - loss, 0),
            "W-ABORT": lambda: np.maximum(threshold / loss - 1, 0),
        }[label]()
    return np.mean((1 + g / (1 + sinr * loss)) ** -n)
