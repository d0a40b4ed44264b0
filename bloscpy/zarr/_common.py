"""What the format 3 codecs share."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, TypeVarTuple

import numpy as np

from bloscpy import _arguments, _native, _settings
from bloscpy._configuration import ZarrSettings, as_call
from bloscpy._settings import Settings
from bloscpy._system import usable_cores
from bloscpy.errors import SizeLimitError

if TYPE_CHECKING:
    from zarr.abc.buffer import Buffer
    from zarr.core.array_spec import ArraySpec  # Zarr has no public home for it.

# Up to these sizes the work takes less time than its handing to a thread.
QUICK_ENCODE = 16 << 10
QUICK_DECODE = 256 << 10
if usable_cores() == 1:
    QUICK_DECODE = 4 << 20  # A thread gains nothing, unless the loop would stall for long.

SIZE_MARGIN = 1 << 20

_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


async def run(
    is_quick: bool, function: Callable[[*_Arguments], _Result], *arguments: *_Arguments
) -> _Result:
    """Zarr has one event loop for all chunks, which long work must not hold up."""
    return function(*arguments) if is_quick else await asyncio.to_thread(function, *arguments)


class Configured:
    """A codec under a name of ours, which its stored configuration defines."""

    codec_name: ClassVar[str]
    is_fixed_size = False
    _configuration: ZarrSettings

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        stored = data.get("configuration", {})
        if data.get("name") != cls.codec_name or not isinstance(stored, Mapping):
            raise ValueError(f"expected the name {cls.codec_name!r} and a configuration: {data!r}")
        codec = cls.__new__(cls)
        codec._adopt(dict(stored))
        return codec

    def _adopt(self, stored: dict[str, Any]) -> None:
        self._configuration = ZarrSettings.from_stored(stored)

    def _stored(self) -> dict[str, Any]:
        return self._configuration.to_json()

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.codec_name, "configuration": self._stored()}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of a compressed chunk depends on its content")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Configured):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.codec_name)

    def __repr__(self) -> str:
        return as_call(type(self).__name__, self._stored())


class BytesToChunk:
    """A bytes-to-bytes codec. Zarr's fused pipeline calls the `_sync` methods directly."""

    _nthreads = 1

    def _settings_for(self, content: Any, spec: ArraySpec) -> tuple[Settings, np.dtype[Any] | int]:
        raise NotImplementedError

    def _encode_sync(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> Buffer:
        content = np.asarray(chunk_bytes.as_numpy_array())  # Zarr does not store masks.
        self._check_size(content.nbytes, chunk_spec)  # Never write what could not be read.
        settings = _settings.for_shape(*self._settings_for(content, chunk_spec), chunk_spec.shape)
        chunk = _native.compress(settings, _arguments.typed_input(content)[0], self._nthreads)
        return chunk_spec.prototype.buffer.from_bytes(chunk)

    def _decode_sync(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> Buffer:
        return self._decode(*self._open(chunk_bytes, chunk_spec), chunk_spec)

    def _decode(self, chunk: _native.Pointer, nbytes: int, spec: ArraySpec) -> Buffer:
        content = _native.blank_bytes(nbytes)
        _native.decompress(chunk, 0, nbytes, content, self._nthreads)
        return spec.prototype.buffer.from_bytes(content)

    async def _encode_single(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> Buffer:
        is_quick = len(chunk_bytes) <= QUICK_ENCODE
        return await run(is_quick, self._encode_sync, chunk_bytes, chunk_spec)

    async def _decode_single(self, chunk_bytes: Buffer, chunk_spec: ArraySpec) -> Buffer:
        chunk, nbytes = self._open(chunk_bytes, chunk_spec)
        return await run(nbytes <= QUICK_DECODE, self._decode, chunk, nbytes, chunk_spec)

    def _open(self, chunk_bytes: Buffer, spec: ArraySpec) -> tuple[_native.Pointer, int]:
        chunk = _arguments.stored_input("chunk", chunk_bytes.as_numpy_array())
        nbytes = _native.inspect_chunk(chunk).nbytes
        self._check_size(nbytes, spec)
        return chunk, nbytes

    def _check_size(self, nbytes: int, spec: ArraySpec) -> None:
        expected = items_nbytes(spec)
        if expected is not None and nbytes > self._most_nbytes(expected, math.prod(spec.shape)):
            raise SizeLimitError(
                f"the chunk holds {nbytes} bytes, but items of shape {spec.shape} take {expected}"
            )

    def _most_nbytes(self, items_nbytes: int, item_count: int) -> int:
        """A codec cannot see those before it, which may have added a checksum or an index."""
        return 2 * items_nbytes + SIZE_MARGIN


def items_nbytes(spec: ArraySpec) -> int | None:
    """The size of a chunk's items, unless they vary in length."""
    itemsize: int | None = getattr(spec.dtype, "item_size", None)
    return None if itemsize is None else math.prod(spec.shape) * itemsize
