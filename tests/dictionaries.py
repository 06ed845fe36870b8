"""Random dictionaries, and a search of them by brute force that shares no code with the product."""

from itertools import combinations

import numpy as np
import scipy.linalg
from formulas import clutter, gaussian, llr

from detectors.search import DictionarySearch, run_dictionary_search


def search(method, order, primary, secondary, steering, candidates, labels=None, form="plain"):
    size = np.shape(candidates)[-1]
    labels = np.arange(size) if labels is None else labels
    definition = DictionarySearch(method, order, primary.shape[1], 1, size)
    return run_dictionary_search(definition, primary, secondary, steering, candidates, labels, form)


class BruteForce:
    """One trial. λ is the squared top singular value of the whitened data on an orthonormal basis of a set."""

    def __init__(self, primary, secondary, steering, candidates):
        root = np.linalg.qr(secondary.conj().T, mode="r").conj().T / np.sqrt(secondary.shape[1])
        self.primary, self.candidates = primary, candidates
        self.data = np.linalg.solve(root, primary)
        self.columns = np.linalg.solve(root, np.column_stack([candidates, steering]))

    def eigenvalue(self, chosen):
        columns = self.columns[:, [-1, *chosen]]
        columns = columns[:, columns.any(axis=0)]
        basis = scipy.linalg.orth(columns / np.linalg.norm(columns, axis=0), rcond=1e-11)
        return np.linalg.norm(basis.conj().T @ self.data, 2) ** 2

    def exhaustive(self, order):
        return max(map(self.eigenvalue, combinations(range(self.candidates.shape[1]), order)))

    def cyclic(self, order):
        beams = abs(self.primary.sum(axis=1).conj() @ self.candidates) / np.linalg.norm(self.candidates, axis=0)
        chosen = list(np.argsort(-beams)[:order])
        for _ in range(5):
            before = llr(self.eigenvalue(chosen), self.primary.shape[1])
            for place in range(order):
                left, right = chosen[:place], chosen[place + 1 :]
                sets = [[*left, column, *right] for column in range(len(beams)) if column not in left + right]
                chosen = max(sets, key=self.eigenvalue)
            after = llr(self.eigenvalue(chosen), self.primary.shape[1])
            if abs(after - before) <= 1e-3 * after:
                break
        return self.eigenvalue(chosen)


def error_on_a_random_dictionary(method, seed):
    """The largest relative error of λ in two trials, which share their steering vector and candidates or not."""
    rng = np.random.default_rng(seed)
    N, size = int(rng.integers(3, 21)), int(rng.integers(5, 11))
    order = int(rng.integers(1, min(N - 1, 6)))
    steering, candidates = gaussian(rng, rng.choice([1, 2]), N), gaussian(rng, rng.choice([1, 2]), N, size)
    candidates += rng.choice([0, 30]) * steering[0, :, None]  # then all are much alike
    candidates *= 10 ** rng.uniform(-3, 3, size)
    L, K = rng.choice([1, 2, 9, 32]), N + rng.choice([0, 1, N, 40])
    primary, secondary = (np.linalg.cholesky(clutter(N)) @ gaussian(rng, 2, N, count) for count in (L, K))
    signal = candidates[..., :2].sum(axis=2, keepdims=True) * gaussian(rng, 2, 1, L)
    primary += rng.choice([0, 10, 1000]) * signal / abs(signal).max()
    results = search(method, order, primary, secondary, steering, candidates)
    errors = []
    for at in range(2):
        brute = BruteForce(primary[at], secondary[at], steering[at % len(steering)], candidates[at % len(candidates)])
        for echoes, eigenvalue in enumerate(results.eigenvalue[at]):
            errors.append(eigenvalue / getattr(brute, method)(echoes) - 1)
            errors.append(eigenvalue / brute.eigenvalue(results.angles[at, echoes, :echoes].astype(int)) - 1)
    return np.abs(errors).max()
