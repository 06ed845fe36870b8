"""Finding, naming and shipping the code of users' detectors."""

from sweep.code._loading import PYTHON_FUNCTION, check_call, function_code, module_code, user_detector
from sweep.code._modules import fingerprint, importable, own_source

__all__ = [
    "PYTHON_FUNCTION",
    "check_call",
    "fingerprint",
    "function_code",
    "importable",
    "module_code",
    "own_source",
    "user_detector",
]
