"""The `blosc` entry point that lets Zarr's configuration choose bloscpy's drop-in.

Zarr loads it once, for everyone who opens a format 3 blosc array. So it lies outside `bloscpy`,
and imports nothing until the drop-in is really asked for.
"""

import sys
from importlib import import_module
from typing import Any

_HOME = "bloscpy.zarr"


class _StandIn:
    def __new__(cls, *arguments: object, **keywords: object) -> Any:
        return import_module(_HOME).BloscCodec(*arguments, **keywords)

    @classmethod
    def from_dict(cls, data: object) -> object:
        return import_module(_HOME).BloscCodec.from_dict(data)


# Zarr lists a class under these two names. Importing the real one puts that in this one's place.
_StandIn.__module__, _StandIn.__qualname__ = _HOME, "BloscCodec"


def __getattr__(name: str) -> object:
    if name != "BloscCodec":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(sys.modules.get(_HOME), name, _StandIn)
