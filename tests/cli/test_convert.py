"""`bloscpy compress` and `decompress` give back what went in, or fail and leave nothing."""

import io
import os
import signal
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import blosc2
import numpy as np
import pytest

import bloscpy
from bloscpy._grid import slabs
from bloscpy.cli import _convert
from tests.support.samples import planes_of_every_kind

CUBE = np.arange(11 * 13 * 17, dtype="f4").reshape(11, 13, 17)
PADDED = np.frombuffer(planes_of_every_kind(16 * 60, 7), np.dtype("u1,f8", align=True))


def npy(array, **options):
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # about version 3
        np.lib.format.write_array(file, array, **options)
    return file.getvalue()


def fortran(stored):
    """The same bytes as a transposed array, since NumPy would not keep the padding in a copy."""
    return stored.replace(b"'fortran_order': False", b"'fortran_order': True ")


ARRAYS = {
    "c": npy(CUBE),
    "fortran": npy(np.asfortranarray(CUBE)),
    "0-d": npy(np.array(1.5)),
    "0-d structured": npy(np.array((1, 2), "i2,>f8")),
    "empty": npy(np.empty((3, 0, 2))),
    "zeros": npy(np.zeros(5000)),
    "big-endian": npy(CUBE.astype(">i2")),
    "text": npy(CUBE.astype("U6")),
    "dates": npy(CUBE.astype("i8").astype("M8[ms]")),
    "nested": npy(np.ones(9, [("a", "i1", (2, 3)), ("b", [("c", "S4"), ("d", "c8")])])),
    "padded": npy(PADDED),
    "padded fortran": fortran(npy(PADDED.reshape(6, 10))),
    "unicode names": npy(np.ones(4, [("温度", "f4")])),
    "version 2": npy(CUBE, version=(2, 0)),
    "20 dimensions": npy(np.ones((1,) * 18 + (2, 3))),
}
OTHER_FILES = {
    "nothing": b"",
    "one byte": b"\x93",
    "planes": planes_of_every_kind(100_001, 4),
    "zeros": bytes(70_000),
    "cut npy": npy(CUBE)[:-1],
    "cut header": npy(CUBE)[:20],
    "two arrays": npy(CUBE) * 2,
    "pickle": npy(np.array([{}, None])),
    "code in the header": npy(CUBE).replace(b"'<f4'", b"f(4) "),
    "negative shape": npy(CUBE).replace(b"(11, 13", b"(-11,-13"),
    "frame": bloscpy.pack(CUBE),
}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(_convert, "_PART_NBYTES", 700)
    monkeypatch.setattr(slabs, "_SLAB_NBYTES", 1000)


@pytest.mark.parametrize("name", ARRAYS)
def test_npy_files(cli, small_parts, name):
    Path("a.npy").write_bytes(ARRAYS[name])
    cli("compress a.npy")
    expected, stored = np.load("a.npy"), bloscpy.load("a.npy.b2frame")
    assert (stored.shape, stored.dtype) == (expected.shape, expected.dtype)
    assert repr(stored.tolist()) == repr(expected.tolist())  # NaN equals itself as text.
    os.remove("a.npy")
    cli("decompress a.npy.b2frame")
    assert Path("a.npy").read_bytes() == ARRAYS[name]
    assert cli("compress -", stdin=ARRAYS[name]).out == Path("a.npy.b2frame").read_bytes()


@pytest.mark.parametrize("name", ["c", "fortran"])
def test_chosen_shapes_and_settings(cli, small_parts, name):
    options = "--chunks 4,5,6 --blocks 2x3x4 --codec LZ4 --filters shuffle,bytedelta"
    cli(f"compress - {options} a.b2nd", stdin=ARRAYS[name])
    theirs = blosc2.open("a.b2nd")
    assert (theirs.chunks, theirs.blocks) == ((4, 5, 6), (2, 3, 4))
    assert theirs.cparams.codec == blosc2.Codec.LZ4
    assert np.array_equal(theirs[:], CUBE)
    assert cli("decompress a.b2nd -").out == ARRAYS[name]
    assert cli("decompress a.b2nd -o - --raw").out == CUBE.tobytes()


@pytest.mark.parametrize("name", OTHER_FILES)
def test_any_other_file(cli, small_parts, name):
    data = OTHER_FILES[name]
    Path("a").write_bytes(data)
    cli("compress a --chunksize 4K --typesize 3")
    assert blosc2.open("a.b2frame").nbytes == len(data)
    os.remove("a")
    cli("decompress a.b2frame")
    assert Path("a").read_bytes() == data
    assert cli("decompress -", stdin=cli("compress -", stdin=data).out).out == data


def test_chunks_shorter_than_the_magic(cli):
    frame = cli("compress - --raw --chunksize 4", stdin=ARRAYS["0-d"]).out
    assert b"".join(bloscpy.Frame.from_bytes(frame)) == ARRAYS["0-d"]


def test_frames_of_python_blosc2(cli):
    blosc2.asarray(CUBE, urlpath="a.b2nd")
    blosc2.asarray(CUBE, urlpath="b.b2frame", contiguous=False)
    blosc2.save_array(CUBE, "c.bl2")
    for name in ("a.b2nd", "b.b2frame/", "c.bl2"):
        cli("decompress", name)
        assert Path(f"{name[0]}.npy").read_bytes() == ARRAYS["c"]


def test_a_kept_header_does_not_outlive_the_shape(cli):
    cli("compress - a.b2frame", stdin=ARRAYS["fortran"])
    with bloscpy.open("a.b2frame", "r+") as array:
        array.resize((5, 13, 17))
    assert cli("decompress a.b2frame -").out == npy(CUBE[:5])


@pytest.mark.parametrize("name", ["big.npy", "big.bin"])
def test_memory_is_bounded(cli, name):
    with open(name, "wb") as file:
        if name.endswith(".npy"):
            fields = {"descr": "<f8", "fortran_order": True, "shape": (4096, 8192)}
            np.lib.format.write_array_header_1_0(file, fields)
        file.truncate(file.tell() + (256 << 20))
    tracemalloc.start()
    try:
        cli("compress --nthreads 1", name)
        cli("decompress", f"{name}.b2frame", os.devnull)
        assert tracemalloc.get_traced_memory()[1] < 128 << 20
    finally:
        tracemalloc.stop()


def test_nothing_is_overwritten_unasked(cli):
    Path("a").write_bytes(b"new")
    Path("a.b2frame").write_bytes(b"old")
    assert "'a.b2frame' exists; --force" in cli("compress a", code=1).err
    assert Path("a.b2frame").read_bytes() == b"old"
    cli("compress a --force")
    assert "'a' exists" in cli("decompress a.b2frame", code=1).err
    assert "is the input" in cli("compress a ./a -f", code=1).err
    assert Path("a").read_bytes() == b"new"


@pytest.mark.posix("has no permission bits")
def test_a_private_file_stays_private(cli):
    Path("a").touch(0o400)
    cli("compress a")
    assert os.stat("a.b2frame").st_mode & 0o777 == 0o600


def test_damage_leaves_no_output(cli, small_parts):
    frame = bytearray(cli("compress - --chunksize 8K", stdin=OTHER_FILES["planes"]).out)
    frame[len(frame) * 3 // 4] ^= 1
    Path("a.b2frame").write_bytes(frame)
    assert "'a.b2frame': chunk 9" in cli("decompress a.b2frame", code=1).err
    assert os.listdir() == ["a.b2frame"]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("compress absent", 1, "'absent': No such file"),
        ("compress .", 1, "Is a directory"),
        ("compress a.npy no/such", 1, "'no/such': No such file"),
        ("compress a.npy --codec gzip", 2, "unknown codec 'gzip'"),
        ("compress a.npy --clevel 10", 2, "from 0 to 9"),
        ("compress a.npy --filters trunc_prec", 2, "needs the bits"),
        ("compress a.npy --filters int_trunc:3", 1, "integers"),
        ("compress a.npy --blocksize 1X", 2, "not a size"),
        ("compress a.npy --chunks 2,2", 1, "3 dimensions"),
        ("compress a.npy --chunksize 1K", 1, "for plain bytes"),
        ("compress a.npy --raw --chunks 2", 1, "for arrays"),
        ("compress a.npy --raw --chunksize 3G", 1, "at most"),
        ("compress a.npy b -o c", 2, "not allowed"),
        ("decompress a.npy", 1, "seems to be a .npy file"),
        ("info memory://absent", 1, "absent"),
        ("repack memory://a.b2frame", 1, "name an output"),
        ("decompress -", 1, "empty"),
        ("compress a.npy b -f c", 2, "unrecognized argument 'c'"),
        ("compress a.npy --level=3", 2, "unrecognized argument '--level=3'"),
        ("squeeze", 2, "invalid choice"),
    ],
)
def test_errors_are_one_line(cli, arguments, code, message):
    np.save("a.npy", CUBE)
    outcome = cli(arguments, code=code)
    (line,) = outcome.err.splitlines()
    assert line.startswith("bloscpy: error: ") and message in line
    assert os.listdir() == ["a.npy"] and not outcome.out


def start(*arguments, **options):
    def as_from_a_shell():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-m", "bloscpy", *arguments]
    return subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=as_from_a_shell, **options)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_output(tmp_path, number):
    with start("compress", "-", tmp_path / "a", stdin=subprocess.PIPE) as process:
        process.stdin.write(bytes(1 << 20))  # It returns once the command is reading.
        assert os.listdir(tmp_path)
        while process.poll() is None:
            process.send_signal(number)
            time.sleep(0.5)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode in (128 + number, -number)
    assert not os.listdir(tmp_path)


def test_a_closed_pipe_ends_quietly(tmp_path):
    bloscpy.save(tmp_path / "a", np.arange(1 << 20))
    with start("decompress", tmp_path / "a", "-", stdout=subprocess.PIPE) as process:
        assert process.stdout.read(6) == b"\x93NUMPY"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 128 + signal.SIGPIPE
