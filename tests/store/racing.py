"""Two writers that add to the same shards of one bucket at the same moment: python racing.py URL ROUNDS"""

import contextlib
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sweep.store import SeriesInStore, Store, Writer, encode, open_folder, read_metadata

RECORD = np.dtype([("score", "<f8")])


def batch(number):
    return encode(np.full(10, float(number)).view(RECORD))


def batches_lost(url, rounds):
    """In each round one writer has the even batches of a new series, and the other a longer run of odd ones."""
    all_series = [SeriesInStore(f"{number:024x}", 10, RECORD, {"rows": 10}) for number in range(rounds)]
    shares, together = (range(0, 130, 2), range(1, 140, 2)), threading.Barrier(2, timeout=60)

    def write(numbers):
        store = Store(open_folder(url))
        store.create()
        for series in all_series:
            together.wait()
            store.declare(series, numbers.stop, writing=True)
            for part in (numbers[:30], numbers[30:]):  # the first creates a shard, and the second changes it
                together.wait()
                with contextlib.closing(Writer(store, {series: part})) as writer:
                    writer.add((series.key, number, batch(number)) for number in part)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, shares))
    store, lost = Store(open_folder(url)), 0
    for series in all_series:
        stored = store.chunks(series.key, 0) | store.chunks(series.key, 1)
        declared = read_metadata(store.folder, f"trials.zarr/{series.key}")["shape"][0] // series.rows
        lost += sum(number >= declared or stored.get(number) != batch(number) for number in (*shares[0], *shares[1]))
    return lost


if __name__ == "__main__":
    print(f"{batches_lost(sys.argv[1], int(sys.argv[2]))} batches lost")
