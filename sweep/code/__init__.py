"""Finds, names and ships the code of users' scenes and detectors.

A function's *name* is a hash of all that we can see its answers depend on. Its stored trials go by that name, so
changed code gets new trials.

1. `_user_code` makes a `Bundle` of each function that a config asks for.
2. A module is named by its files, in `_modules`. A function that is given as such is named in `_naming`.
3. `_scope` gives each bundle its own copies of the user's modules.
4. `_shipping` sends each bundle to the actors as a `Parcel`, and there `_loading` makes it a function again.
"""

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
