"""The actors of a pool, whose number follows the work that is left and the nodes that come and go."""

import itertools
import math
import os
import pickle
from typing import Any

from sweep.cluster._queue import Queue
from sweep.cluster._watchdog import Call, Worker
from sweep.cluster._worker import ActorSetup, Surroundings, actor_class
from sweep.code import fingerprint, own_source

WORTH_A_CPU = 20  # seconds of work for which a cluster is asked to grow by one CPU
MOST_PENDING = 256  # actors that wait for a CPU at once, unless the cluster has more CPUs than that
MOST_SPARES = 2


class Actors:
    """Starts and ends actors."""

    def __init__(self, ray: Any, setup: ActorSetup, size: int | None, is_private: bool) -> None:
        """Without a `size`, each CPU gets an actor. A private Ray is one that we started on this machine."""
        self.ray, self.size, self.is_private = ray, size, is_private
        self.workers: list[Worker] = []
        # Only a new process is sure to hold nothing that a user's code loaded before it was changed.
        self._keeps_actors = is_private and not setup.shipment.leaves_traces
        self._actor_class = ray.remote(num_cpus=1)(actor_class())
        surroundings = Surroundings(os.path.expanduser("~"), os.getcwd()) if is_private else None
        self._start_arguments = [
            ray.put((fingerprint(own_source()), own_source())),
            ray.put(pickle.dumps((setup, surroundings))),  # a node can load it only once it has our source
            {} if is_private else setup.shipment.pieces(ray.put),
        ]

    def close(self) -> None:
        """End the actors, but for those that a private Ray keeps for the next run."""
        for worker in list(self.workers):
            if worker.calls or worker.is_spare or not self._keeps_actors:
                self.drop(worker)

    def drop(self, worker: Worker) -> None:
        self.ray.kill(worker.actor)
        self.workers.remove(worker)

    def resize(self, queue: Queue, last: bool) -> None:
        """Start the actors that are wanted. In the `last` round of a run, give idle CPUs back to a cluster."""
        regular = [worker for worker in self.workers if not worker.is_spare]
        surplus = len(regular) - self._wanted(queue)
        for _ in range(-surplus):
            self._start_actor(is_spare=False)
        if surplus > 0 and last and not self.is_private:
            idle = [worker for worker in regular if not worker.batches]
            idle.sort(key=lambda worker: worker.info is not None)  # those that have not started go first
            for worker in idle[:surplus]:
                self.drop(worker)
        self._resize_spares(queue)

    def _wanted(self, queue: Queue) -> int:
        """Return how many actors there should be.

        That may be more than the CPUs, because an actor that waits for one is what makes Ray's autoscaler add a node.
        """
        cpus = int(self.ray.cluster_resources().get("CPU", 0))
        wanted = max(cpus, 1)
        if not self.is_private:
            worthwhile = math.ceil(queue.seconds_left / WORTH_A_CPU)
            wanted = max(wanted, min(worthwhile, cpus + max(MOST_PENDING, cpus)))
        could_work = sum(bool(worker.batches) for worker in self.workers) + queue.waiting
        return min(wanted, could_work, self.size or wanted)

    def _resize_spares(self, queue: Queue) -> None:
        """Start a spare actor if every other one is late, and end the idle spares once that is over."""
        spares = [worker for worker in self.workers if worker.is_spare]
        ready = [worker for worker in self.workers if worker.info]
        all_are_late = bool(ready) and all(worker.is_late for worker in (*ready, *spares))
        if all_are_late and queue.waiting and len(spares) < MOST_SPARES:
            self._start_actor(is_spare=True)
        if any(not worker.is_spare and not worker.is_late for worker in ready):
            for worker in spares:
                if not worker.batches:
                    self.drop(worker)

    def _start_actor(self, is_spare: bool) -> None:
        number = 0
        options: dict[str, Any] = {}
        if self.is_private:
            taken = {worker.number for worker in self.workers}
            number = next(free for free in itertools.count() if free not in taken)
            options = {"name": f"actor-{number}", "namespace": "sweep", "lifetime": "detached", "get_if_exists": True}
        if is_spare:
            options = {"num_cpus": 0}
        worker = Worker(self._actor_class.options(**options).remote(), number, is_spare)
        worker.calls.append(Call(worker.actor.start.remote(*self._start_arguments), []))
        self.workers.append(worker)
