"""What the benchmarks share. Import it first: it keeps BLAS to one thread."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for the literal formulas


def seconds(function: Callable[[], object], repeats: int = 1) -> float:
    """The mean time of a call."""
    start = time.perf_counter()
    for _ in range(repeats):
        function()
    return (time.perf_counter() - start) / repeats


def choose(parts: dict[str, Callable[[], None]], names: list[str]) -> None:
    """Run the parts that are named, or all."""
    if unknown := set(names) - parts.keys():
        sys.exit(f"{', '.join(unknown)} is unknown. Use {', '.join(parts)}.")
    for name in names or parts:
        print(f"\n## {name}", flush=True)
        parts[name]()
