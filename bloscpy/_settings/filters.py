"""Filters by name, and as the six id and meta slots that chunks and frames store."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from bloscpy._arguments import integer, is_big_endian
from bloscpy._native import FILTER_SLOTS

Filter: TypeAlias = str | tuple[str, int]

FILTER_IDS = {
    "shuffle": 1,
    "bitshuffle": 2,
    "delta": 3,
    "trunc_prec": 4,
    "bytedelta": 35,
    "int_trunc": 36,
}
_NAMES = {number: name for name, number in FILTER_IDS.items()}
_NAMES |= {32: "ndcell", 33: "ndmean", 34: "old_bytedelta"}

# For each lossy filter: the dtype kinds it suits, and the bits that a value has by typesize.
_LOSSY = {
    "trunc_prec": ("f", {4: 23, 8: 52}),
    "int_trunc": ("iu", {1: 8, 2: 16, 4: 32, 8: 64}),
}

# The engine records int_trunc as trunc_prec with its bits moved this far from zero.
_INT_TRUNC_OFFSET = 63


def parse_filters(filters: object) -> tuple[Filter, ...]:
    if not isinstance(filters, list | tuple):
        raise TypeError(f"filters must be a list such as ['shuffle'], not {filters!r}")
    if len(filters) > FILTER_SLOTS:
        raise ValueError(f"at most {FILTER_SLOTS} filters fit in a chunk, not {len(filters)}")
    parsed = tuple(map(_parse_one, filters))
    lossy = [isinstance(entry, tuple) for entry in parsed]
    if lossy != sorted(lossy, reverse=True):
        raise ValueError("trunc_prec and int_trunc must come first: later they would ruin the data")
    return parsed


def _parse_one(entry: object) -> Filter:
    name, *parameters = entry if isinstance(entry, list | tuple) and entry else (entry,)
    if not isinstance(name, str):
        raise TypeError(f"a filter is a name or a (name, bits) pair, not {entry!r}")
    name = name.lower()
    if name not in FILTER_IDS:
        raise ValueError(f"unknown filter {name!r}; choose from {', '.join(FILTER_IDS)}")
    if name not in _LOSSY:
        if parameters:
            raise ValueError(f"filter {name} takes no parameter")
        return name
    if len(parameters) != 1:
        raise ValueError(f"filter {name} needs the bits to keep, as in ({name!r}, 10)")
    return name, integer(f"the bits of {name}", parameters[0], -63, 64)


def check_lossy(filters: Iterable[Filter], typesize: int, dtype: np.dtype[Any] | None) -> None:
    """Refuse lossy filters that do not suit these items."""
    for entry in filters:
        if isinstance(entry, tuple):
            _check_one_lossy(*entry, typesize, dtype)


def _check_one_lossy(name: str, bits: int, typesize: int, dtype: np.dtype[Any] | None) -> None:
    kinds, precisions = _LOSSY[name]
    if dtype is not None:
        suits = dtype.kind in kinds and dtype.itemsize == typesize
        suits |= name == "trunc_prec" and dtype.kind == "c" and dtype.itemsize == 2 * typesize
        is_raw_bytes = dtype == np.uint8
        if (not suits or is_big_endian(dtype)) and not is_raw_bytes:
            wanted = "floats" if name == "trunc_prec" else "integers"
            raise ValueError(
                f"{name} needs little-endian {wanted} as wide as the typesize, "
                f"not dtype {dtype.str} with typesize {typesize}"
            )
    if typesize not in precisions:
        sizes = " or ".join(map(str, precisions))
        raise ValueError(f"{name} needs typesize {sizes}, not {typesize}")
    precision = precisions[typesize]
    if not (0 < bits <= precision or -precision < bits < 0):
        raise ValueError(
            f"{name} keeps 1 to {precision} bits of typesize {typesize} "
            f"(or clears up to {precision - 1}, if negative), not {bits}"
        )


def to_slots(filters: Sequence[Filter], plane_count: int) -> tuple[bytes, bytes]:
    """The ids and the meta bytes. Like stock Blosc, we fill the last slots."""
    ids, meta = bytearray(), bytearray()
    for entry in filters:
        if isinstance(entry, tuple):
            name, value = entry
        else:
            name, value = entry, plane_count if entry == "bytedelta" else 0
        ids.append(FILTER_IDS[name])
        meta.append(value & 0xFF)
    return bytes(ids.rjust(FILTER_SLOTS, b"\0")), bytes(meta.rjust(FILTER_SLOTS, b"\0"))


def filters_from_slots(ids: Iterable[int], meta: Iterable[int]) -> list[Filter]:
    filters: list[Filter] = []
    for number, value in zip(ids, meta, strict=True):
        name = _NAMES.get(number, f"filter {number}")
        bits = value - 256 if value > 127 else value
        if name == "trunc_prec" and abs(bits) > _INT_TRUNC_OFFSET:
            filters.append(("int_trunc", bits - (1 if bits > 0 else -1) * _INT_TRUNC_OFFSET))
        elif name in _LOSSY:
            filters.append((name, bits))
        elif number:
            filters.append(name)
    return filters
