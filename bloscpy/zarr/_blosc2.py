"""`bloscpy.blosc2`: bytes to a Blosc2 chunk."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from zarr.abc.codec import BytesBytesCodec

from bloscpy import _settings
from bloscpy._arguments import is_big_endian
from bloscpy._configuration import ZarrSettings
from bloscpy._settings import Settings
from bloscpy.zarr._common import BytesToChunk, Configured, items_nbytes

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec


class Blosc2Codec(Configured, BytesToChunk, BytesBytesCodec):
    """A Zarr format 3 compressor that stores each chunk as a Blosc2 chunk.

    Parameters
    ----------
    codec, clevel, filters, typesize, blocksize, split, format, checksum, nthreads
        As for `bloscpy.compress`. `typesize` follows the dtype unless it is given. `nthreads` is 1
        by default, and is not stored.

    Raises
    ------
    TypeError, ValueError
        If a setting is unknown or invalid.

    Examples
    --------
    >>> import zarr
    >>> from bloscpy.zarr import Blosc2Codec
    >>> codec = Blosc2Codec(codec="numeric")
    >>> stored = zarr.create_array({}, shape=(100, 100), dtype="f4", compressors=codec)
    >>> stored[:] = 1.5
    >>> float(stored[7, 7])
    1.5
    """

    codec_name = "bloscpy.blosc2"

    def __init__(self, **settings: Unpack[_settings.Keywords]) -> None:
        self._configuration = ZarrSettings.from_keywords(settings)

    @property
    def _nthreads(self) -> int:  # type: ignore[override]
        return self._configuration.nthreads

    def _settings_for(
        self, content: Any, spec: "ArraySpec"
    ) -> tuple[Settings, np.dtype[Any] | int]:
        # Taken anew for each chunk: a stored typesize would outlive the dtype in xarray's encoding.
        settings, expected = self._configuration.for_writing(), items_nbytes(spec)
        if settings.filters and isinstance(settings.filters[0], tuple):
            # The bytes are a view of the items as the serializer left them.
            is_swapped = isinstance(content.base, np.ndarray) and is_big_endian(content.base.dtype)
            if is_swapped or content.nbytes != expected:
                raise ValueError(
                    f"{settings.filters[0][0]} needs the items themselves: "
                    "put this codec directly after a little-endian bytes codec"
                )
        return settings, 1 if expected is None else spec.dtype.to_native_dtype().newbyteorder("<")
