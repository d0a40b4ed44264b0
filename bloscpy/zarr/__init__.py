"""Codecs for Zarr format 3, and the drop-in for the standard `blosc` codec of both formats."""

from zarr.registry import register_codec as _register_codec

from bloscpy.zarr._blocked import BlockedArrayCodec
from bloscpy.zarr._blosc2 import Blosc2Codec
from bloscpy.zarr._drop_in import BloscCodec, replace_blosc

__all__ = ["BlockedArrayCodec", "Blosc2Codec", "BloscCodec", "replace_blosc"]

for _name, _class in (
    (BlockedArrayCodec.codec_name, BlockedArrayCodec),
    (Blosc2Codec.codec_name, Blosc2Codec),
    ("blosc", BloscCodec),
):
    # Zarr's configuration and pickles name a class by its module, which must be the public one.
    _class.__module__ = __name__
    _register_codec(_name, _class)
