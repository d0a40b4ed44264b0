"""The inner codecs: usable bare, and open to third parties."""

from typing import Any, TypeVar, overload

from bloscpy import _arguments, _native, _registry, _settings
from bloscpy._arguments import Data
from bloscpy._native import MAX_NBYTES
from bloscpy.errors import BloscError

__all__ = ["Codec", "get", "names", "register"]

_Out = TypeVar("_Out", bound=Data)


class Codec:
    """An inner codec without a chunk around it. `get` returns one."""

    def __init__(self, name: str) -> None:
        self._name = _registry.canonical_name(name)
        self._id = _registry.id_of(self._name)

    @property
    def name(self) -> str:
        return self._name

    @property
    def id(self) -> int:
        """The number that chunks and frames store."""
        return self._id

    def encode(self, data: Data, clevel: int = 5) -> bytes:
        """One stream in the codec's own format. `numeric` uses the dtype and shape of an array."""
        pointer, dtype = _arguments.typed_input(data)
        clevel, items = _arguments.integer("clevel", clevel, 0, 9), None
        if _registry.is_numeric(self._name) and not isinstance(dtype, int):
            items = _settings.describe_items(dtype, getattr(data, "shape", ()))
        if items is None:
            encoded = _native.encode_bare(self._id, pointer, clevel)
        else:
            encoded = _native.encode_bare_items(self._id, pointer, clevel, items)
        if len(pointer) and not encoded:
            raise BloscError(f"codec {self._name} made its input much larger")
        return encoded

    @overload
    def decode(self, data: Data, nbytes: int, out: None = None) -> bytes: ...
    @overload
    def decode(self, data: Data, nbytes: int, out: _Out) -> _Out: ...
    def decode(self, data: Data, nbytes: int, out: Any = None) -> Any:
        """The content of a stream, which must be exactly `nbytes` long, as bytes or in `out`."""
        pointer = _arguments.stored_input("data", data)
        nbytes = _arguments.integer("nbytes", nbytes, 0, MAX_NBYTES)
        if out is None:
            return _native.decode_bare(self._id, pointer, nbytes)
        _native.decode_bare_into(self._id, pointer, _arguments.output(out, nbytes), nbytes)
        return out

    def __repr__(self) -> str:
        return f"<bloscpy codec {self._name}, id {self._id}>"


def get(name: str) -> Codec:
    """The codec of this name, in any letter case."""
    return Codec(name)


def names() -> list[str]:
    """The built-in and the registered codecs."""
    return _registry.names()


def register(name: str, id: int, encode: Any, decode: Any) -> Codec:
    """Add a codec for the life of the process. Ids 160 to 255 are free for private use.

    Give two Python callables, `encode(data, clevel)` and `decode(data, nbytes)`, that return bytes,
    or two C functions (ctypes or cffi pointers, or addresses) as described in docs/codecs.md.
    """
    return Codec(_registry.register(name, id, encode, decode))
