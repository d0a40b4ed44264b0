"""The same bytes from any thread count, SIMD level, caller and process."""

import hashlib
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bloscpy
from tests.support.samples import STOCK_CODECS, planes_of_every_kind, run_python

DATA = planes_of_every_kind(1_500_003, 4)


@pytest.mark.parametrize("codec", [*STOCK_CODECS, "auto"])
@pytest.mark.parametrize(
    "settings", [{}, {"blocksize": 4096, "filters": ["delta", "shuffle"], "checksum": True}]
)
def test_any_thread_count(codec, settings):
    settings = {"codec": codec, "clevel": 2, "typesize": 4, **settings}
    expected = bloscpy.compress(DATA, nthreads=1, **settings)
    for nthreads in (2, 3, 16):
        assert bloscpy.compress(DATA, nthreads=nthreads, **settings) == expected
        assert bloscpy.decompress(expected, nthreads=nthreads) == DATA


def digest_of_many_chunks():
    digest = hashlib.sha256()
    for typesize in (1, 3, 4, 8):
        data = planes_of_every_kind(100_003, typesize)
        for codec in [*STOCK_CODECS, "auto"]:
            for filters in (None, ["bitshuffle"], ["shuffle", "bytedelta"]):
                chunk = bloscpy.compress(
                    data, codec=codec, filters=filters, typesize=typesize, checksum=True
                )
                assert bloscpy.decompress(chunk) == data
                digest.update(chunk)
    return digest.hexdigest()


@pytest.mark.parametrize("cap", ["generic", "sse2", "avx2"])
def test_any_simd_level(cap):
    code = (
        "import bloscpy, tests.chunk.test_determinism as t;"
        "print(bloscpy.cpu_info()['level'], t.digest_of_many_chunks())"
    )
    level, digest = run_python(code, BLOSCPY_SIMD=cap).split()
    assert digest == digest_of_many_chunks()
    if cap == "generic" or cap in bloscpy.cpu_info()["features"]:
        assert level == cap


def test_cpu_info_names_a_kernel_for_each_operation():
    info = bloscpy.cpu_info()
    assert {"shuffle", "bitshuffle", "match_length", "crc32c"} <= info["kernels"].keys()
    assert set(info["kernels"].values()) <= {"generic", *info["features"]}


def test_bad_environment_variables_are_named(monkeypatch):
    code = "try:\n import bloscpy\nexcept ValueError as error:\n print(error)"
    assert "BLOSCPY_SIMD must be" in run_python(code, BLOSCPY_SIMD="mmx")
    monkeypatch.setenv("BLOSCPY_NTHREADS", "many")
    with pytest.raises(ValueError, match="BLOSCPY_NTHREADS"):
        bloscpy.compress(DATA)


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads through /proc")
def test_the_pool_is_sized_by_the_environment_and_lasts():
    code = (
        "import os, bloscpy, numpy\n"
        "count = lambda: len(os.listdir('/proc/self/task'))\n"
        "before = count()\n"
        "for _ in range(5): bloscpy.compress(numpy.arange(10**6), codec='lz4')\n"
        "print(count() - before)"
    )
    assert run_python(code, BLOSCPY_NTHREADS="3") == "2"


def test_the_first_damaged_block_is_the_one_reported():
    chunk = bytearray(bloscpy.compress(DATA, codec="lz4", typesize=4, blocksize=8192))
    chunk[32 + 4 * 50 : 32 + 4 * 150] = bytes(400)
    for _ in range(20):
        with pytest.raises(bloscpy.CorruptDataError, match="block 50 "):
            bloscpy.decompress(chunk, nthreads=4)


def round_trip(seed):
    data = np.arange(seed, seed + 100_000).tobytes()
    chunk = bloscpy.compress(data, codec="lz4", typesize=8, blocksize=32768, nthreads=3)
    return bloscpy.decompress(chunk, nthreads=3) == data


def test_many_python_threads():
    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(round_trip, range(200)))


def test_the_gil_is_released():
    data = planes_of_every_kind(4_000_000, 3)
    worker = threading.Thread(target=lambda: bloscpy.compress(data, codec="lz4hc", nthreads=1))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)  # this thread now runs only when the other lets go by itself
    try:
        worker.start()
        turns = 0
        while worker.is_alive():
            turns += 1
            time.sleep(0)
    finally:
        sys.setswitchinterval(interval)
    assert turns > 10  # more than the short calls around the long one could give


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_children_forked_while_the_pool_is_busy():
    with ThreadPoolExecutor(2) as pool:
        busy = pool.map(round_trip, range(200))
        for seed in range(10):
            if (child := os.fork()) == 0:
                try:
                    os._exit(0 if round_trip(seed) else 1)
                finally:
                    os._exit(2)
            assert os.waitpid(child, 0)[1] == 0
        assert all(busy)
