"""Everything that reaches the terminal. Names and values from files are never trusted with it."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from bloscpy._settings import Filter
from bloscpy._storage.io import label_of
from bloscpy.errors import BloscError

EXPECTED_ERRORS = (BloscError, OSError, ValueError, TypeError, ImportError, MemoryError)


def escape(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def show(line: str = "", stream: IO[str] | None = None) -> None:
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(escape(line).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def note(message: str) -> None:
    show(f"bloscpy: {message}", sys.stderr)


def report(error: BaseException) -> None:
    name = getattr(error, "filename", None)
    name = label_of(name) if isinstance(name, str) else name
    if isinstance(error, FileExistsError):
        message = f"{name!r} exists; --force replaces it"
    elif isinstance(error, OSError) and error.strerror:
        message = f"{name!r}: {error.strerror}" if name else error.strerror
    else:
        message = str(error) or type(error).__name__
    note(f"error: {message}")


def size(nbytes: int) -> str:
    power = min((nbytes.bit_length() - 1) // 10, 6)
    return f"{nbytes / 1024**power:.1f} {'KMGTPE'[power - 1]}iB" if power > 0 else f"{nbytes} B"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def filters(entries: Sequence[Filter] | None) -> str:
    """As --filters takes them."""
    if entries is None:
        return "auto"
    return ",".join(f if isinstance(f, str) else f"{f[0]}:{f[1]}" for f in entries) or "none"


def show_table(rows: Iterable[Sequence[str]], alignments: str) -> None:
    cells = [[escape(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        columns = zip(row, alignments, widths, strict=True)
        show("  ".join(f"{cell:{side}{width}}" for cell, side, width in columns).rstrip())


def show_json(value: object) -> None:
    print(json.dumps(_jsonable(value), indent=2, allow_nan=False))


def _jsonable(value: Any) -> object:
    """What JSON has no form for becomes its Python spelling, as a string."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > 1 << 20 or 0 in value.shape:
            return repr(value)
        if value.ndim:
            return [_jsonable(item) for item in np.asarray(value)]
        item = value.item()  # A long double stays what it is, and a time may become a bare number.
        is_text = value.dtype.kind in "mM" or isinstance(item, np.generic)
        return str(value) if is_text else _jsonable(item)
    if isinstance(value, Mapping):
        return {k if isinstance(k, str) else repr(k): _jsonable(v) for k, v in value.items()}
    if isinstance(value, list | tuple | set):
        items = sorted(value, key=repr) if isinstance(value, set) else value
        return [_jsonable(item) for item in items]
    is_finite = isinstance(value, float) and math.isfinite(value)
    return value if is_finite or value is None or isinstance(value, int | str) else repr(value)


@contextmanager
def progress(total: int | None, quiet: bool, unit: str = "B") -> Iterator[Callable[[int], object]]:
    """A function to call with each amount done. The bar is drawn only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda amount: None
        return
    from tqdm import tqdm

    with tqdm(
        total=total, unit=unit, unit_scale=unit == "B", unit_divisor=1024, leave=False, delay=0.2
    ) as bar:
        yield bar.update
