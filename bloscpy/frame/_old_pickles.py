"""Pickles name a class or a function by its module. These are the modules that 0.1 named."""

import sys
from types import ModuleType

from bloscpy._handle import Attributes, from_bytes, reopen
from bloscpy._storage.read import Verification
from bloscpy._system import LockedError

_FORMER_MODULES: dict[str, dict[str, object]] = {
    "bloscpy.frame._disk": {"_LockedError": LockedError},
    "bloscpy.frame._handle": {
        "_Attributes": Attributes,
        "_from_bytes": from_bytes,
        "_reopen": reopen,
    },
    "bloscpy.frame._verifying": {"Verification": Verification},
}


def register_former_modules() -> None:
    for name, members in _FORMER_MODULES.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(members)
