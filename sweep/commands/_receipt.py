"""A folder's last run leaves a receipt, so that repeating it need not summarise and draw again."""

import contextlib
import hashlib
import json
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from sweep.code import own_source
from sweep.plan import Plan, merge, needs_of
from sweep.store import Store

RECEIPT = ".sweep-receipt"


@dataclass
class Receipt:
    """The files that a run wrote, and what it has to tell."""

    files: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def show(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=1)
        for line in self.lines:
            print(line)

    def _seal(self, store: Store, plans: Sequence[Plan]) -> str:
        """Changes with the files written, and with all that they were made from: configs, batches and our code."""
        folder, needs = store.folder, merge(needs_of(plan) for plan in plans)
        state = (
            asdict(self),
            store.map(lambda key: hashlib.sha256(folder.get(key) or b"").digest(), self.files),
            [plan.config.settings.name for plan in plans],
            store.runs(),
            folder.place(),
            sorted(name for name in folder.names("") if name.endswith(".zarr")),
            store.map(lambda item: store.progress(*item), needs.items()),
            own_source(),
        )
        return hashlib.sha256(repr(state).encode()).hexdigest()

    def leave(self, store: Store, plans: Sequence[Plan]) -> None:
        store.folder.put(RECEIPT, json.dumps([asdict(self), self._seal(store, plans)]).encode())

    @staticmethod
    def find(store: Store, plans: Sequence[Plan]) -> "Receipt | None":
        """The last run's, if it had these plans and nothing has changed since. Any other is removed."""
        with contextlib.suppress(ValueError, TypeError):  # absent or damaged
            fields, seal = json.loads(store.folder.get(RECEIPT) or b"")
            if (receipt := Receipt(**fields))._seal(store, plans) == seal:
                return receipt
        store.folder.delete(RECEIPT)
        return None
