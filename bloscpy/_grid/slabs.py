"""Reading an array in parts, so that it need not fit in memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bloscpy import _arguments
from bloscpy._grid.b2nd import layout_of
from bloscpy._grid.boxes import tiles
from bloscpy._grid.layouts import AnyArray, Layout
from bloscpy._grid.reading import select
from bloscpy._grid.shapes import Shape, tile
from bloscpy._storage.read import LongRead

_SLAB_NBYTES = 32 << 20


class OtherDtypeError(TypeError):
    """A part of the source does not fit the dtype that it is being stored as."""

    def __init__(self, found: np.dtype[Any]) -> None:
        super().__init__(found)
        self.found = found


class StoredArray:
    """An open array, to be read in several parts that all come from the same commit."""

    def __init__(self, frame: LongRead, nthreads: int) -> None:
        self._frame, self._nthreads = frame, nthreads
        layout = layout_of(frame.metadata)
        self.shape, self.dtype, self.chunks = layout.shape, layout.dtype, layout.chunks

    def __getitem__(self, key: Any) -> Any:
        return self._frame.read(
            lambda state: select(state, layout_of(state.metadata), key, self._nthreads)
        )


def slabs_of(source: Any, layout: Layout) -> Iterator[AnyArray]:
    """For `Encoder.batches`. The source is an ndarray, or gives one for each tuple of slices."""
    if isinstance(source, np.ndarray):
        yield source
        return
    # Slabs of whole chunks, which follow each other as the array's do.
    slab = tile(layout.shape, layout.chunks, max(1, _SLAB_NBYTES // layout.dtype.itemsize))
    for place in tiles(layout.shape, slab):
        shape = tuple(part.stop - part.start for part in place)
        yield checked_part(source[place], shape, layout.dtype)


def checked_part(items: Any, shape: Shape, dtype: np.dtype[Any]) -> AnyArray:
    """What another library gave for a slice, as `dtype`. No value may change on the way."""
    part: AnyArray = np.asanyarray(_arguments.loaded(items))
    _arguments.check_array(part)
    if part.shape != shape:
        raise ValueError(f"the source gave shape {part.shape} for a slice of shape {shape}")
    part = np.asarray(part)
    if np.can_cast(part.dtype, dtype, "equiv"):
        return part.astype(dtype, copy=False)
    if np.can_cast(part.dtype, dtype, "safe") and _has_same_values(
        cast := part.astype(dtype), part
    ):
        return cast
    raise OtherDtypeError(part.dtype)


def _has_same_values(cast: AnyArray, original: AnyArray) -> bool:
    """NumPy calls some casts safe that are not, such as int64 to float64 or days to nanoseconds."""
    if original.dtype.names:
        fields = zip(cast.dtype.names or (), original.dtype.names, strict=True)
        return all(_has_same_values(cast[new], original[old]) for new, old in fields)
    if original.dtype.kind not in "iumM":
        return True
    with np.errstate(invalid="ignore"):
        back = (cast.real if cast.dtype.kind == "c" else cast).astype(original.dtype)
    return back.tobytes() == original.tobytes()
