"""`bloscpy.blosc2`: bytes to a Blosc2 chunk."""

from typing import Any, Unpack

import numpy as np
from zarr.abc.codec import BytesBytesCodec
from zarr.core.array_spec import ArraySpec

from bloscpy import _settings
from bloscpy._configuration import ZarrSettings
from bloscpy._settings import Settings
from bloscpy.zarr._common import BytesToChunk, Configured, items_nbytes


class Blosc2Codec(Configured, BytesToChunk, BytesBytesCodec):
    """A compressor that takes the settings of `bloscpy.compress`.

    `typesize` follows the dtype unless it is given. `nthreads` is 1 by default, and is not stored.
    """

    codec_name = "bloscpy.blosc2"

    def __init__(self, **settings: Unpack[_settings.Keywords]) -> None:
        self._configuration = ZarrSettings.from_keywords(settings)

    @property
    def _nthreads(self) -> int:  # type: ignore[override]
        return self._configuration.nthreads

    def _settings_for(self, content: Any, spec: ArraySpec) -> tuple[Settings, np.dtype[Any] | int]:
        # Taken anew for each chunk: a stored typesize would outlive the dtype in xarray's encoding.
        settings, expected = self._configuration.for_writing(), items_nbytes(spec)
        if settings.filters and isinstance(settings.filters[0], tuple):
            # The bytes are a view of the items as the serializer left them.
            is_swapped = isinstance(content.base, np.ndarray) and not content.base.dtype.isnative
            if is_swapped or content.nbytes != expected:
                raise ValueError(
                    f"{settings.filters[0][0]} needs the items themselves: "
                    "put this codec directly after a little-endian bytes codec"
                )
        return settings, 1 if expected is None else spec.dtype.to_native_dtype().newbyteorder("<")
