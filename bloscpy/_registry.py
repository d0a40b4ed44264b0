"""Codec names and ids, and the loading of codecs on first use."""

import re
import threading
from collections.abc import Callable
from typing import Any

from bloscpy import _native, _system
from bloscpy._arguments import integer
from bloscpy.errors import UnsupportedFormatError

_STOCK_IDS = {"blosclz": 0, "lz4": 1, "lz4hc": 2, "zlib": 4, "zstd": 5}
STOCK_NAMES = frozenset(_STOCK_IDS)
_ALIASES = {"deflate": "zlib"}
_FOREIGN_NAMES = {
    3: "snappy",
    32: "ndlz",
    **dict.fromkeys((33, 34, 35), "zfp"),
    36: "openhtj2k",
    37: "grok",
    38: "openzl",
    39: "j2k",
    40: "htj2k",
}

_ids = {**_STOCK_IDS, "brotli": 187}

# Release 0.1 left this name and this id to programs and plug-ins. So our codec takes them only once
# the plug-ins have loaded, and gives way to whoever registers either.
NUMERIC_ID = 188
NUMERIC_NAMES = ("numeric", "bloscpy.numeric")
_numeric_name: str | None = None
_native.withhold_builtin_codec(NUMERIC_ID)

name_caches: list[Callable[[], None]] = []
"""The functions that clear whatever depends on the meaning of a name."""

_lock = threading.RLock()
_names_in_use: set[str] = set()
_plugins_loaded = False
_plugin_failures: list[str] = []


def _reset_lock() -> None:
    global _lock
    _lock = threading.RLock()


_system.after_fork(_reset_lock)


def _load_plugins() -> None:
    global _plugins_loaded
    with _lock:
        if _plugins_loaded:
            return
        _plugins_loaded = True
        from importlib.metadata import entry_points

        for entry_point in entry_points(group="bloscpy.codecs"):
            try:
                entry_point.load()()
            except Exception as error:  # One broken plug-in must not hide the others.
                _plugin_failures.append(f"; plug-in {entry_point.name!r} failed: {error!r}")
        _place_numeric()


def _place_numeric() -> None:
    """Give our numeric codec the first of its names that is free, unless its id is taken."""
    global _numeric_name
    _numeric_name = None
    if _registered_name(NUMERIC_ID) is None:
        _numeric_name = next((name for name in NUMERIC_NAMES if name not in _ids), None)
        _native.release_builtin_codec(NUMERIC_ID)
    if _numeric_name:
        _ids[_numeric_name] = NUMERIC_ID


def is_numeric(name: str) -> bool:
    """Whether a checked name means our numeric codec."""
    return name == _numeric_name


def names() -> list[str]:
    _load_plugins()
    return list(_ids)


def canonical_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"codec must be a name such as 'lz4', not {name!r}")
    canonical = _ALIASES.get(name.lower(), name.lower())
    if canonical not in _ids and canonical not in names():
        raise ValueError(
            f"unknown codec {name!r}; choose from {', '.join(_ids)}{''.join(_plugin_failures)}"
        )
    return canonical


def id_of(name: str) -> int:
    _names_in_use.add(name)
    return _ids[name]


def _registered_name(codec_id: int) -> str | None:
    return next((name for name, number in list(_ids.items()) if number == codec_id), None)


def name_of(codec_id: int) -> str:
    """The name for any id, supported or not."""
    if _registered_name(codec_id) is None:
        _load_plugins()
    return _registered_name(codec_id) or _FOREIGN_NAMES.get(codec_id, f"codec {codec_id}")


def _load(codec_id: int) -> None:
    with _lock:
        if codec_id == _ids["zstd"] and not _native.has_codec(codec_id):
            _native.bind_zstd(_system.ZSTD_LIBRARY)
    if not _native.has_codec(codec_id):
        _load_plugins()
    if not _native.has_codec(codec_id):
        name = _registered_name(codec_id) or _FOREIGN_NAMES.get(codec_id)
        hint = "; add it with bloscpy.codecs.register" if codec_id >= 160 else ""
        raise UnsupportedFormatError(
            f"codec {codec_id}{f' ({name})' if name else ''} is not supported"
            f"{hint}{''.join(_plugin_failures)}"
        )


_native.codec_loaders.append(_load)


def register(name: str, codec_id: int, encode: Any, decode: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,63}", name):
        raise ValueError(f"a codec name is up to 64 letters, digits, '_', '.' or '-', not {name!r}")
    name = name.lower()
    codec_id = integer("id", codec_id, 32, 255)
    addresses = [_native.c_address(encode), _native.c_address(decode)]
    in_python = addresses == [None, None] and callable(encode) and callable(decode)
    if not in_python and not all(address and address > 0 for address in addresses):
        raise TypeError("encode and decode must be two callables or two C function pointers")
    with _lock:
        # Once a name has led to an id, open files and caches may hold on to that.
        gives_way = name == _numeric_name and (codec_id == NUMERIC_ID or name not in _names_in_use)
        if (name in _ids and not gives_way) or name in _ALIASES or name == "auto":
            raise ValueError(f"the codec name {name!r} is taken")
        if (owner := _registered_name(codec_id)) and owner != _numeric_name:
            raise ValueError(f"codec id {codec_id} is taken by {owner}")
        install = _native.register_python_codec if in_python else _native.register_c_codec
        install(codec_id, name, encode, decode)
        displaced = _numeric_name if name == _numeric_name or codec_id == NUMERIC_ID else None
        if displaced:
            del _ids[displaced]
        _ids[name] = codec_id
        if displaced:
            _place_numeric()
            for clear in name_caches:
                clear()
    return name
