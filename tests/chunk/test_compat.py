"""The chunks that Blosc 1.3 to 3.0 wrote for its own compatibility tests."""

import numpy as np
import pytest

import bloscpy
from bloscpy._native.binding import lib
from tests.support.samples import STOCK_CODECS, data_folder

RAMP = np.arange(1_000_000, dtype="<i4").tobytes()


def expected_content(name):
    if "bitshuffle" not in name:
        return RAMP
    if name.startswith("blosc-1.18.0"):
        return RAMP[:641_088] + b"\x40\x41\x42"
    if name.startswith("blosc-1.17.1-lz4-bitshuffle8"):
        return RAMP[:641_088] + bytes(4)
    return RAMP[:641_092]


@pytest.mark.parametrize("codec", STOCK_CODECS)
def test_every_chunk_decodes(codec):
    paths = sorted(data_folder("blosc-compat").glob(f"blosc*-{codec}[-.]*"))
    assert paths
    for path in paths:
        assert bloscpy.decompress(path.read_bytes()) == expected_content(path.name), path.name


@pytest.mark.parametrize("name", ["shuffle", "bitshuffle"])
def test_bare_filter_output(name):
    stored = (data_folder("blosc-compat") / f"{name}-2.20.0.cdata").read_bytes()
    filter_id = getattr(lib, f"BP_{name.upper()}")
    for reverse, given, expected in ((False, RAMP, stored), (True, stored, RAMP)):
        output = np.empty(len(RAMP), "u1")
        pointer = bloscpy._native.memory.writable(output)
        lib.bp_apply_filter(filter_id, 0, 4, reverse, given, pointer, len(RAMP))
        assert output.tobytes() == expected
