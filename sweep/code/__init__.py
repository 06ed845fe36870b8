"""Finding, naming and shipping the code of users' scenes and detectors."""

from sweep.code._loading import handle_of
from sweep.code._modules import fingerprint, own_source
from sweep.code._shipping import Shipment
from sweep.code._user_code import PYTHON_FUNCTION, UserCode, config_key, load_target

__all__ = [
    "PYTHON_FUNCTION",
    "Shipment",
    "UserCode",
    "config_key",
    "fingerprint",
    "handle_of",
    "load_target",
    "own_source",
]
