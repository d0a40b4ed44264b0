"""Codecs for Zarr format 3, and the drop-in for the standard `blosc` codec of both formats."""

from bloscpy.zarr import _replacing
from bloscpy.zarr._replacing import replace_blosc

__all__ = ["replace_blosc"]

if _replacing.HAS_FORMAT_3:
    from zarr.registry import register_codec as _register_codec

    from bloscpy.zarr import _drop_in
    from bloscpy.zarr._blocked import BlockedArrayCodec
    from bloscpy.zarr._blosc2 import Blosc2Codec
    from bloscpy.zarr._drop_in import BloscCodec

    # Pickles of release 0.1 name the function by this module.
    vars(_drop_in)["replace_blosc"] = replace_blosc

    __all__ += ["BlockedArrayCodec", "Blosc2Codec", "BloscCodec"]

    for _name, _class in (
        (BlockedArrayCodec.codec_name, BlockedArrayCodec),
        (Blosc2Codec.codec_name, Blosc2Codec),
        ("blosc", BloscCodec),
    ):
        # Zarr's configuration and pickles name a class by its module, which must be the public one.
        _class.__module__ = __name__
        _register_codec(_name, _class)
