"""Checks of the buffers and numbers that users pass."""

import operator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bloscpy import _native
from bloscpy._native import MAX_NBYTES
from bloscpy.errors import SizeLimitError

if TYPE_CHECKING:
    from typing_extensions import Buffer

Data: TypeAlias = "Buffer | np.ndarray[Any, Any] | np.generic"

_PLAIN_TYPES = frozenset((int, float, bool, complex, str, bytes, slice, type(None), type(...)))


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


def size_limit(max_nbytes: object) -> int | None:
    return None if max_nbytes is None else integer("max_nbytes", max_nbytes, 0)


def boolean(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_dtype(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise TypeError(
            f"dtype {dtype} holds references, not the values themselves; "
            "convert to a fixed-width dtype first"
        )


def is_big_endian(dtype: np.dtype[Any]) -> bool:
    """`byteorder` and `isnative` say only how it compares with this machine."""
    return dtype.str[0] == ">"


def check_array(array: np.ndarray[Any, Any]) -> None:
    """Refuse arrays whose bytes are not their whole content."""
    check_dtype(array.dtype)
    if type(array) is not np.ndarray:
        check_unmasked(array)


def check_unmasked(array: np.ndarray[Any, Any]) -> None:
    """A masked array with nothing masked is just an array."""
    # The class is asked, since a record array may have a field of that name.
    if not hasattr(type(array), "mask"):
        return
    mask = np.asarray(array.mask)  # type: ignore[attr-defined]
    if (np.frombuffer(mask.tobytes(), bool) if mask.dtype.names else mask).any():
        raise TypeError("a masked array would lose its mask; store .filled() and .mask apart")


def is_dask_array(source: Any) -> bool:
    return hasattr(source, "__dask_graph__") and hasattr(source, "numblocks")


def is_array_like(value: object) -> bool:
    """Dask's expression arrays have no `__array__`."""
    return not isinstance(value, type) and (hasattr(value, "__array__") or is_dask_array(value))


def is_plain_key(key: object) -> bool:
    """Whether it has nothing that `loaded` would read."""
    return _PLAIN_TYPES.issuperset(map(type, key if type(key) is tuple else (key,)))


def loaded(value: Any) -> Any:
    """A value or a key, with each array of another library read, and each mask checked.

    NumPy would do the reading by itself, but it drops masks, those inside lists too.
    """
    if isinstance(value, list | tuple):
        if _PLAIN_TYPES.issuperset(map(type, value)):
            return value
        return (list if isinstance(value, list) else tuple)(map(loaded, value))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value
    if is_array_like(value):
        value = np.asanyarray(value.compute() if is_dask_array(value) else value)
        check_unmasked(value)
    return value


def _view(name: str, buffer: Any) -> memoryview:
    try:
        view = memoryview(buffer)
    except TypeError:
        raise TypeError(
            f"{name} must be a bytes-like object or a NumPy array, not {type(buffer).__name__}"
        ) from None
    if "O" in "".join(view.format.split(":")[::2]):  # field names stand between colons
        raise TypeError(f"{name} holds Python objects, not their values")
    return view


def _check_size(nbytes: int) -> None:
    if nbytes > MAX_NBYTES:
        raise SizeLimitError(
            f"{nbytes} bytes exceed the limit of {MAX_NBYTES} for one chunk; "
            "use save or pack for larger arrays"
        )


def typed_input(data: Data) -> tuple[_native.Pointer, np.dtype[Any] | int]:
    """The bytes of one chunk in C order, and their dtype or, failing that, their item size."""
    if isinstance(data, np.generic):
        data = np.asarray(data)
    if isinstance(data, np.ndarray):
        check_array(data)
        _check_size(data.nbytes)
        if data.flags.c_contiguous:
            return _native.readable(data), data.dtype
        # As opaque items, since a copy by fields would leave padding bytes undefined.
        items = np.asarray(data).view(f"V{data.itemsize}") if data.dtype.names else data
        return _native.readable(np.ascontiguousarray(items)), data.dtype
    view = _view("data", data)
    _check_size(view.nbytes)
    return _native.readable(view if view.c_contiguous else view.tobytes()), view.itemsize


def stored_input(name: str, buffer: Data) -> _native.Pointer:
    """Compressed bytes."""
    if type(buffer) is bytes:
        return buffer
    if type(buffer) is np.ndarray and buffer.flags.c_contiguous and not buffer.dtype.hasobject:
        return _native.readable(buffer)
    view = _view(name, buffer)
    return _native.readable(view if view.c_contiguous else view.tobytes())


def output(out: Data, nbytes: int) -> _native.Pointer:
    """The caller's buffer for `nbytes` of output."""
    if isinstance(out, np.ndarray):
        check_array(out)
        writable, contiguous = out.flags.writeable, out.flags.c_contiguous
    else:
        view = _view("out", out)
        writable, contiguous = not view.readonly, view.c_contiguous
    if not writable:
        raise ValueError("out is read-only")
    if not contiguous:
        raise ValueError("out must be C-contiguous")
    pointer = _native.writable(out)
    if len(pointer) < nbytes:
        raise ValueError(f"out holds {len(pointer)} bytes, but {nbytes} are needed")
    return pointer
