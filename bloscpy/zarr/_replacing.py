"""Opting in to the drop-in for the standard `blosc` codec."""

from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numcodecs.registry
import zarr

from bloscpy.numcodecs import Blosc

HAS_FORMAT_3 = not zarr.__version__.startswith("2.")


class _Replacement(ExitStack):
    def __reduce__(self) -> tuple[Any, ...]:
        """Dask's `client.run` sends the result to another process, where it can undo nothing."""
        return ExitStack, ()


def replace_blosc() -> AbstractContextManager[object]:
    """Have this process handle the standard `blosc` codec with bloscpy, in both Zarr formats.

    It holds for arrays opened from now on, on Zarr 2.18 too. Stores stay readable by everyone.

    Returns
    -------
    context manager
        In a `with` statement, the replacement ends with the block.

    Examples
    --------
    >>> import zarr
    >>> with bloscpy.zarr.replace_blosc():
    ...     array = zarr.create_array({}, data=np.arange(9), compressors={"id": "blosc"},
    ...                               zarr_format=2)
    >>> type(array.compressors[0]).__module__
    'bloscpy.numcodecs'
    """
    undo = _Replacement()
    undo.callback(numcodecs.register_codec, numcodecs.registry.codec_registry["blosc"])
    numcodecs.register_codec(Blosc)
    if HAS_FORMAT_3:
        undo.enter_context(zarr.config.set({"codecs.blosc": "bloscpy.zarr.BloscCodec"}))
    return undo
