"""Bare codecs, third-party codecs and the binding to libzstd."""

import lzma
import os

import pytest
import zstandard

import bloscpy
from tests.support.samples import STOCK_CODECS, planes_of_every_kind, run_python

DATA = planes_of_every_kind(300_000, 4)


@pytest.mark.parametrize("name", STOCK_CODECS)
def test_bare_codecs(name):
    codec = bloscpy.codecs.get(name.upper())
    assert codec.name == name
    assert name in bloscpy.codecs.names()
    for data in (b"", b"a", os.urandom(5000), DATA[:20_000]):
        for clevel in (0, 1, 5, 9):
            assert codec.decode(codec.encode(data, clevel=clevel), len(data)) == data
    stream, out = codec.encode(DATA), bytearray(len(DATA))
    assert codec.decode(stream, len(DATA), out=out) is out
    assert out == DATA
    for nbytes in (len(DATA) - 1, len(DATA) + 1):
        with pytest.raises(bloscpy.CorruptDataError, match=name):
            codec.decode(stream, nbytes)


def test_zstd_is_the_bundled_library_and_standard():
    from bloscpy._native import calls, zstd
    from bloscpy._native.binding import lib

    assert all(zstd.bundled_addresses(calls.listed(lib.bp_zstd_symbol)))
    codec = bloscpy.codecs.get("zstd")
    assert zstandard.decompress(codec.encode(DATA), len(DATA)) == DATA
    assert codec.decode(zstandard.compress(DATA), len(DATA)) == DATA


@pytest.mark.posix("has no libzstd of its own")
def test_zstd_falls_back_to_the_system_library():
    code = (
        "import sys; sys.modules['zstandard'] = None\n"
        "import bloscpy\n"
        "print(bloscpy.codecs.get('zstd').encode(b'abc' * 999).hex())"
    )
    assert zstandard.decompress(bytes.fromhex(run_python(code)), 2997) == b"abc" * 999


def use_a_python_codec():
    codec = bloscpy.codecs.register(
        "Xz",
        201,
        lambda data, clevel: lzma.compress(data, preset=0),
        lambda d, _: lzma.decompress(d),
    )
    assert (codec.name, codec.id) == ("xz", 201)
    assert lzma.decompress(codec.encode(DATA)) == DATA
    chunk = bloscpy.compress(DATA, codec="xz", typesize=4, blocksize=65536, nthreads=2)
    assert bloscpy.chunk_info(chunk).codec == "xz"
    assert (chunk[2] >> 5, chunk[22]) == (6, 201)
    assert len(chunk) < len(DATA) / 2
    assert bloscpy.decompress(chunk, nthreads=2) == DATA
    with pytest.raises(bloscpy.CorruptDataError, match="xz") as caught:
        codec.decode(b"not xz at all", 10)
    assert isinstance(caught.value.__cause__, lzma.LZMAError)


def use_a_failing_python_codec():
    def encode(data, clevel):
        raise KeyboardInterrupt if clevel == 1 else OSError("broken")

    codec = bloscpy.codecs.register("broken", 202, encode, lambda data, nbytes: b"short")
    with pytest.raises(KeyboardInterrupt):
        bloscpy.compress(DATA, codec="broken", clevel=1, nthreads=2)
    with pytest.raises(bloscpy.BloscError, match="broken") as caught:
        bloscpy.compress(DATA, codec="broken", nthreads=2)
    assert isinstance(caught.value.__cause__, OSError)
    with pytest.raises(bloscpy.CorruptDataError):
        codec.decode(b"x", 100)


@pytest.mark.parametrize("check", [use_a_python_codec, use_a_failing_python_codec])
def test_codecs_written_in_python(check):
    """In a process of their own, since a codec stays registered."""
    run_python(f"import tests.codecs.test_plugins as tests; tests.{check.__name__}()")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("lz4", 203, len, len), ValueError, "taken"),
        (("auto", 203, len, len), ValueError, "taken"),
        (("mine", 187, len, len), ValueError, "taken by brotli"),
        (("mine", 5, len, len), ValueError, "from 32 to 255"),
        (("my\ncodec", 203, len, len), ValueError, "letters"),
        (("mine", 203, 0, 0), TypeError, "function pointers"),
        (("mine", 203, len, None), TypeError, "callables"),
    ],
)
def test_bad_registrations(arguments, error, message):
    with pytest.raises(error, match=message):
        bloscpy.codecs.register(*arguments)


def test_entry_points_load_when_a_codec_is_missing(tmp_path):
    (tmp_path / "plug.py").write_text(
        "import bz2, bloscpy\n"
        "def register():\n"
        "    bloscpy.codecs.register('bz2', 204, bz2.compress, lambda d, n: bz2.decompress(d))\n"
    )
    metadata = tmp_path / "plug-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: plug\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[bloscpy.codecs]\nbad = no_such_module:register\nbz2 = plug:register\n"
    )
    start = "import sys, bloscpy; sys.path.append(sys.argv[1]);"
    chunk = run_python(start + "print(bloscpy.compress(b'ab' * 999, codec='bz2').hex())", tmp_path)
    code = start + "print(bloscpy.decompress(bytes.fromhex(sys.argv[2])).decode())"
    assert run_python(code, tmp_path, chunk) == "ab" * 999
