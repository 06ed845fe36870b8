"""A search among the signatures that a user's scene supplies, in place of an array's steering vectors."""

import math
from dataclasses import dataclass, replace

from detectors.inputs import Definition, InputError
from detectors.search._search import MAX_ANGLES, MAX_SETS, Search, search_cost


@dataclass(frozen=True)
class DictionarySearch:
    """A search with everything that shapes its result, but for the signatures, which come with each block."""

    method: str
    max_order: int
    N: int
    rank: int  # of the target's subspace; 1 for a steering vector
    size: int  # how many candidates the scene supplies; 0 without any
    cycles: int = Search.cycles
    tolerance: float = Search.tolerance

    def definition(self) -> Definition:
        return {
            "dictionary": self.size,
            "rank": self.rank,
            "method": self.method,
            "max_order": self.max_order,
            "cycles": self.cycles,
            "tolerance": self.tolerance,
        }

    def order_zero(self) -> "DictionarySearch":
        """Return the search for the target alone."""
        return DictionarySearch("exhaustive", 0, self.N, self.rank, 0)

    def kind(self) -> "DictionarySearch":
        """Return the same method without its sizes."""
        return replace(self.order_zero(), method=self.method, N=1)

    @property
    def sets(self) -> int:
        """The number of sets of candidates that one trial screens exhaustively."""
        orders = 0 if self.method == "cyclic" else self.max_order
        return sum(math.comb(self.size, order) for order in range(orders + 1))

    @property
    def cost(self) -> float:
        """The microseconds that a trial takes, roughly."""
        return search_cost(self.method, self.max_order, self.N, self.size, self.sets)

    def check(self) -> None:
        """Refuse what cannot be searched."""
        order = self.max_order
        if self.method not in ("exhaustive", "cyclic"):
            raise InputError(
                f"search={self.method} moves between angles, and a scene's `candidates` have nothing between them. "
                "Use search=exhaustive or search=cyclic."
            )
        if not self.size:
            raise InputError(
                "A detector that fits echoes searches the scene's `candidates`, and this scene returns none. "
                "Return (N, G) signatures under that name, or use detector=AMF,ACE,Kelly. The packaged scenes have "
                "candidates where the array has more than one element, as with N=8."
            )
        if self.rank > 1:
            raise InputError(
                f"The scene's `steering` is a subspace of rank {self.rank}, and a detector that fits echoes needs "
                "one signature. Use detector=AMF,ACE,Kelly."
            )
        most = min(self.N - 1, self.size)
        if order > most:
            raise InputError(
                f"max_order={order} does not fit a scene of N={self.N} with {self.size} candidates. "
                f"Use max_order from 0 to {most}."
            )
        if self.size > MAX_ANGLES:
            raise InputError(f"The scene has {self.size:,} candidates, and the limit is {MAX_ANGLES:,}. Use fewer.")
        if self.sets > MAX_SETS:
            raise InputError(
                f"search=exhaustive with max_order={order} and {self.size} candidates has over {MAX_SETS:.0e} sets "
                "a trial, the limit. Use search=cyclic, a lower max_order or fewer candidates."
            )
