"""The engine's table of inner codecs."""

import ctypes
from collections.abc import Callable
from typing import Any

from bloscpy._native.binding import ffi, lib
from bloscpy._native.calls import call, callback_failure
from bloscpy._native.items import Items
from bloscpy._native.memory import Pointer, blank_bytes, bounded_bytes

# The bytes that each field of an item may add; a field takes at least one byte of the item.
_FIELD_OVERHEAD = 4

# The engine keeps pointers into these for the life of the process.
_registered: list[object] = []


def has_codec(codec_id: int) -> bool:
    return bool(lib.bp_find_codec(codec_id))


def withhold_builtin_codec(codec_id: int) -> None:
    """Make the engine report this codec as missing, until it is released or replaced."""
    _install(codec_id, "", ffi.new("bp_codec *"))


def release_builtin_codec(codec_id: int) -> None:
    lib.bp_register_codec(codec_id, ffi.NULL)


def encode_bare(codec_id: int, data: Pointer, clevel: int, strategy: int = lib.BP_PROBE) -> bytes:
    """Empty if the output would pass the engine's bound."""
    capacity = lib.bp_encode_bound(len(data))
    return bounded_bytes(
        capacity,
        lambda output: call(
            lib.bp_encode_bare, codec_id, clevel, strategy, data, len(data), output, capacity
        ),
    )


def encode_bare_items(codec_id: int, data: Pointer, clevel: int, items: Items) -> bytes:
    capacity = lib.bp_encode_bound(len(data)) + _FIELD_OVERHEAD * items.itemsize
    return bounded_bytes(
        capacity,
        lambda output: call(
            lib.bp_encode_bare_items, codec_id, clevel, items, data, len(data), output, capacity
        ),
    )


def decode_bare_into(codec_id: int, data: Pointer, output: Pointer, nbytes: int) -> None:
    call(lib.bp_decode_bare, codec_id, data, len(data), output, nbytes)


def decode_bare(codec_id: int, data: Pointer, nbytes: int) -> bytes:
    output = blank_bytes(nbytes)
    decode_bare_into(codec_id, data, output, nbytes)
    return output


def c_address(function: object) -> int | None:
    """The address in an int, or in a ctypes or cffi function pointer; None for anything else."""
    if isinstance(function, int) and not isinstance(function, bool):
        return function
    if isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return ctypes.cast(function, ctypes.c_void_p).value or 0
    if isinstance(function, ffi.CData):
        return int(ffi.cast("uintptr_t", function))
    return None


def _install(codec_id: int, name: str, codec: Any, *owners: object) -> None:
    codec.name = c_name = ffi.new("char[]", name.encode())
    _registered.append((codec, c_name, owners))
    lib.bp_register_codec(codec_id, codec)


def register_c_codec(codec_id: int, name: str, encoder: object, decoder: object) -> None:
    plugin = ffi.new("bp_plugin *")
    plugin.encode = ffi.cast("void *", c_address(encoder))
    plugin.decode = ffi.cast("void *", c_address(decoder))
    lib.bp_adapt_plugin(plugin)
    _install(codec_id, name, ffi.addressof(plugin, "codec"), plugin, encoder, decoder)


def register_python_codec(
    codec_id: int,
    name: str,
    encoder: Callable[[bytes, int], Any],
    decoder: Callable[[bytes, int], Any],
) -> None:
    handle = ffi.new_handle((encoder, decoder))
    codec = ffi.new("bp_codec *")
    codec.encode, codec.decode, codec.context = lib.bp_python_encode, lib.bp_python_decode, handle
    codec.needs_caller_thread = True
    _install(codec_id, name, codec, handle)


def _remember_failure(_kind: object, exception: BaseException, _traceback: object) -> None:
    callback_failure.exception = exception


# The callables get copies, since they might keep what they are given.
def _python_encode(codec: Any, _workspace: Any, stream: Any, options: Any) -> int:
    encoder, _ = ffi.from_handle(codec.context)
    data = ffi.buffer(stream.src, stream.src_length)[:]
    encoded = ffi.from_buffer(encoder(data, options.clevel))
    if len(encoded) > stream.dst_length:
        return 0
    ffi.memmove(stream.dst, encoded, len(encoded))
    return len(encoded)


def _python_decode(codec: Any, _workspace: Any, stream: Any) -> int:
    _, decoder = ffi.from_handle(codec.context)
    data = ffi.buffer(stream.src, stream.src_length)[:]
    decoded = ffi.from_buffer(decoder(data, stream.dst_length))
    if len(decoded) != stream.dst_length:
        raise ValueError(f"the decoder gave {len(decoded)} bytes, not {stream.dst_length}")
    ffi.memmove(stream.dst, decoded, len(decoded))
    return 0


ffi.def_extern("bp_python_encode", lib.BP_CODEC_FAILED, _remember_failure)(_python_encode)
ffi.def_extern("bp_python_decode", lib.BP_CORRUPT, _remember_failure)(_python_decode)
