"""What the tests of frames and arrays share."""

import numpy as np


def sample(shape, dtype, seed=0):
    """Compressible, with every byte defined and few of them zero."""
    dtype = np.dtype(dtype)
    rng = np.random.default_rng(seed)
    nbytes = int(np.prod(shape)) * dtype.itemsize
    if dtype.kind == "U":
        raw = rng.integers(97, 105, nbytes // 4).astype(dtype.byteorder + "u4")
    elif dtype.kind == "b":
        raw = rng.integers(0, 2, nbytes, dtype=np.uint8)
    else:
        raw = (np.arange(nbytes) // 7 % 60 + rng.integers(0, 3, nbytes)).astype(np.uint8)
    return np.ndarray(shape, dtype, bytearray(raw.tobytes()))


def assert_same(actual, expected):
    """Equal to the bit, NaNs included."""
    assert isinstance(actual, np.ndarray) == isinstance(expected, np.ndarray)
    assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
    if expected.dtype.names:
        for name in expected.dtype.names:
            assert_same(actual[name], expected[name])
    else:
        assert actual.tobytes() == expected.tobytes()
