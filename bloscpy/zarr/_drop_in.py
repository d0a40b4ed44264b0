"""The standard `blosc` codec on our engine."""

from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numcodecs.registry
import zarr.codecs
from zarr.core.array_spec import ArraySpec

from bloscpy._configuration import standard_blosc
from bloscpy._settings import Settings
from bloscpy.numcodecs import Blosc
from bloscpy.zarr._common import BytesToChunk


class BloscCodec(BytesToChunk, zarr.codecs.BloscCodec):
    """`zarr.codecs.BloscCodec` on our engine: the same arguments, metadata and chunk format."""

    def _settings_for(self, content: Any, spec: ArraySpec) -> tuple[Settings, int]:
        # These two are enums or strings, by Zarr's version.
        cname, shuffle = (getattr(field, "value", field) for field in (self.cname, self.shuffle))
        settings = standard_blosc(cname, self.clevel, shuffle, self.blocksize, self.typesize)
        return settings, self.typesize

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, zarr.codecs.BloscCodec):
            return NotImplemented
        return self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.cname, self.clevel))


class _Replacement(ExitStack):
    def __reduce__(self) -> tuple[Any, ...]:
        """Dask's `client.run` sends the result to another process, where it can undo nothing."""
        return ExitStack, ()


def replace_blosc() -> AbstractContextManager[object]:
    """Have this process handle the standard `blosc` codec with bloscpy, in both Zarr formats.

    It holds for arrays opened from now on. In a `with` statement it ends with the block.
    """
    undo = _Replacement()
    undo.callback(numcodecs.register_codec, numcodecs.registry.codec_registry["blosc"])
    numcodecs.register_codec(Blosc)
    undo.enter_context(zarr.config.set({"codecs.blosc": "bloscpy.zarr.BloscCodec"}))
    return undo
