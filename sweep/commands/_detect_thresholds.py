"""Thresholds of `sweep detect`, kept on disk beside the compiled code. Losing one costs only time."""

import contextlib
import hashlib
import json
from collections import UserDict
from pathlib import Path
from typing import Any

from detectors.search import cache_folder
from sweep.batches import NUMERICS


class Calibrations(UserDict[str, Any]):
    """A file for each threshold. One that is damaged or cannot be written counts as missing."""

    def _path(self, name: str) -> Path:
        return cache_folder() / f"threshold-{NUMERICS}-{name}.json"

    def get(self, key: str, default: Any = None) -> Any:
        with contextlib.suppress(OSError, ValueError, TypeError):
            threshold, digest = json.loads(self._path(key).read_text())
            if digest == _digest(threshold):
                return threshold
        return default

    def __setitem__(self, key: str, value: Any) -> None:
        with contextlib.suppress(OSError):
            self._path(key).write_text(json.dumps([value, _digest(value)]))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
