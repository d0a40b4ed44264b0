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


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    number = operator.index(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {number}")
    return number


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


def check_array(array: np.ndarray[Any, Any]) -> None:
    """Refuse arrays whose bytes are not their whole content."""
    check_dtype(array.dtype)
    if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):
        raise TypeError("a masked array would lose its mask; store .filled() and .mask apart")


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
