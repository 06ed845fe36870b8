"""Finding, naming and shipping the code of users' scenes and detectors."""

from sweep.code._earlier import check_call, function_code, importable, module_code, user_detector
from sweep.code._modules import fingerprint, own_source
from sweep.code._shipping import Shipment
from sweep.code._user_code import PYTHON_FUNCTION, UserCode, config_key, load_target

__all__ = [
    "PYTHON_FUNCTION",
    "Shipment",
    "UserCode",
    "check_call",
    "config_key",
    "fingerprint",
    "function_code",
    "importable",
    "load_target",
    "module_code",
    "own_source",
    "user_detector",
]
