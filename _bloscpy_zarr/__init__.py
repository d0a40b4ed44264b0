"""The `blosc` entry point that lets ZARR_CODECS__BLOSC choose bloscpy's drop-in.

Zarr loads it for everyone who opens a format 3 blosc array. So it lies outside `bloscpy`, and
gives Zarr its own class back unless ours was asked for.
"""


def __getattr__(name: str) -> object:
    if name != "BloscCodec":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import zarr

    if zarr.config.get("codecs.blosc", None) == "bloscpy.zarr.BloscCodec":
        from bloscpy.zarr import BloscCodec as DropIn

        return DropIn
    from zarr.codecs import BloscCodec

    return BloscCodec
