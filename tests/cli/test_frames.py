"""`bloscpy info`, `verify`, `repack` and `bench`."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

import blosc2
import numpy as np
import pytest

import bloscpy
from bloscpy.cli import _bench
from tests.support.samples import data_folder, planes_of_every_kind

FIELD = np.random.default_rng(0).integers(-3, 4, (120, 300)).cumsum(axis=1).astype("i4")
ESCAPE = "\x1b]0;title\x07\n\x9b\u202e"


def facts(cli, path):
    return json.loads(cli("info --json", path).out)


def test_info_tallies_what_auto_chose(cli):
    text = (b"the quick brown fox %d " * 4000 % tuple(range(4000)))[: FIELD.nbytes // 2]
    rows = [
        FIELD[:60].ravel(),
        np.frombuffer(text, "i4"),
        np.zeros(18_000, "i4"),
        FIELD[60:].ravel(),
    ]
    bloscpy.save("a", np.stack(rows), chunks=(1, 18_000), attrs={"units": "K"})
    theirs = blosc2.open("a").schunk
    chunks = [bloscpy.chunk_info(theirs.get_chunk(n)) for n in (0, 1, 3)]
    expected = Counter([("(zeros)", ()), *((c.codec, tuple(c.filters)) for c in chunks)])
    found = facts(cli, "a")
    assert {(e["codec"], tuple(e["filters"])): e["nchunks"] for e in found["codecs"]} == expected
    assert len(expected) >= 3
    assert (found["shape"], found["dtype"], found["attrs"]) == (
        [4, 18_000],
        "int32",
        {"units": "K"},
    )
    assert found["ratio"] == 4 * 72_000 / os.path.getsize("a")
    assert (found["settings"]["codec"], found["dead_bytes"]) == ("auto", 0)
    shown = cli("info a").out.decode()
    assert f"{chunks[0].codec} with {','.join(chunks[0].filters)}: " in shown
    assert "(4, 18000)" in shown and "units = 'K'" in shown


def test_any_attribute_becomes_json(cli):
    attrs = {"nan": np.nan, "raw": b"\xff", "grid": np.eye(2), "keys": {1: {3, 2}}, "z": 1j}
    attrs |= {"long": np.ones(1, np.longdouble), "time": np.array(["2020"], "M8[ns]")}
    bloscpy.create("a", (2,), "M8[s]", np.datetime64("2020"), attrs=attrs).close()
    assert facts(cli, "a")["attrs"] == {
        "nan": "nan",
        "raw": r"b'\xff'",
        "grid": [[1, 0], [0, 1]],
        "keys": {"1": [2, 3]},
        "z": "1j",
        "long": ["1.0"],
        "time": ["2020-01-01T00:00:00.000000000"],
    }
    assert "2020-01-01" in cli("info a").out.decode()


def test_control_characters_never_reach_the_terminal(cli):
    name = f"a{ESCAPE}\udcff"
    bloscpy.save(name, np.zeros(2, [(ESCAPE, "i1")]), attrs={ESCAPE: [ESCAPE]})
    outcomes = [cli(command, name) for command in ("info", "info --json", "verify", "repack -f")]
    outcomes += cli("info", name + "x", code=1), cli("info a", name, code=2)
    for outcome in outcomes:
        text = outcome.out.decode() + outcome.err
        assert "]0;title" in text
        assert all(line.isprintable() and not line.startswith("\\x9b") for line in text.split("\n"))


def test_variable_chunks_and_blocks_of_other_writers(cli):
    for path in data_folder("blosc-compat").glob("*.b2frame"):
        frame = bloscpy.Frame.open(path)
        found = facts(cli, str(path))
        assert sum(entry["nbytes"] for entry in found["codecs"]) == frame.nbytes
        cli("repack -f", str(path), "copy")
        assert cli("decompress copy -").out == b"".join(frame)


def test_verify(cli):
    bloscpy.save("good", FIELD, chunks=(30, 300))
    blosc2.asarray(FIELD, urlpath="theirs")
    frame = bytearray(Path("good").read_bytes())
    frame[len(frame) * 5 // 8] ^= 1
    Path("bad").write_bytes(frame)
    assert cli("verify good --strict").out == b"good: ok, 4 chunks\n"
    assert cli("verify -q -", stdin=Path("good").read_bytes()).out == b""
    assert b"1 without a checksum" in cli("verify theirs").out
    assert b"UNCHECKED" in cli("verify theirs --strict", code=1).out
    outcome = cli("verify absent bad good", code=1)
    assert outcome.out == b"bad: DAMAGED, 1 of 4 chunks\ngood: ok, 4 chunks\n"
    assert "absent': No such" in outcome.err and "'bad': chunk 2: " in outcome.err


def test_a_codec_that_is_missing_is_not_ok(cli):
    cparams = {
        "codec": blosc2.Codec.NDLZ,
        "codec_meta": 4,
        "splitmode": blosc2.SplitMode.NEVER_SPLIT,
    }
    image = np.ones((64, 64), "u1")
    blosc2.asarray(image + np.eye(64, dtype="u1"), urlpath="a", blocks=(32, 32), cparams=cparams)
    assert facts(cli, "a")["codecs"][0]["codec"] == "ndlz"
    outcome = cli("verify a", code=1)
    assert b"UNSUPPORTED" in outcome.out and "ndlz" in outcome.err


def test_repack_drops_dead_space(cli):
    bloscpy.save("a", FIELD, chunks=(10, 300))
    with bloscpy.open("a", "r+") as array:
        array[:10] = 0
        assert "locked" in cli("repack a -f", code=1).err
    before = facts(cli, "a")
    assert before["dead_bytes"] > 0
    assert "--force" in cli("repack a", code=1).err
    cli("repack a -f")
    after = facts(cli, "a")
    assert (after["dead_bytes"], after["codecs"]) == (0, before["codecs"])
    assert os.path.getsize("a") <= before["cbytes"] - before["dead_bytes"] + 64
    assert np.array_equal(blosc2.open("a")[10:], FIELD[10:])


def test_repack_changes_only_what_it_is_told(cli):
    options = {"chunks": (50, 100), "blocks": (10, 100), "meta": {"origin": [1, 2]}}
    theirs = blosc2.asarray(FIELD, urlpath="a", cparams={"clevel": 3}, **options)
    theirs.vlmeta["units"] = "K"
    cli("repack a b --codec zlib")
    found = facts(cli, "b")
    assert (found["chunks"], found["blocks"]) == ([50, 100], [10, 100])
    assert (found["meta"], found["attrs"]) == ({"origin": [1, 2]}, {"units": "K"})
    assert (found["settings"]["clevel"], found["codecs"][0]["codec"]) == (3, "zlib")
    cli("verify b --strict")
    cli("repack b c --chunks 7,300 --codec auto")
    assert "filters" not in facts(cli, "c")["settings"]
    assert blosc2.open("c").chunks == (7, 300)
    assert np.array_equal(blosc2.open("c")[:], FIELD)


@pytest.mark.parametrize("shape", [(), (0, 3), (5,)])
def test_repack_keeps_the_fill_value(cli, shape):
    bloscpy.create("a", shape, "f4", 2.5, sparse=True).close()
    cli("repack a b --clevel 1")
    with bloscpy.open("b") as array:
        assert array.fill_value == 2.5
        assert np.array_equal(array[...], np.full(shape, 2.5))


@pytest.mark.parametrize("sizes", [(), (4000, 4000, 8), (800, 4000, 80)])
def test_repack_keeps_the_items_of_a_frame(cli, sizes):
    items = [planes_of_every_kind(n, 4) if turn else bytes(n) for turn, n in enumerate(sizes)]
    with bloscpy.Frame.create("a", meta={"m": 1}, typesize=4) as frame:
        for item in items:
            frame.append(item)
    frame = bloscpy.Frame.from_bytes(cli("repack a - --codec blosclz --filters bitshuffle").out)
    assert (list(frame), frame.meta, frame.typesize) == (items, {"m": 1}, 4)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(_bench, "_SECONDS_PER_TIMING", 1e-9)


def test_bench_suggests_settings_that_do_as_it_says(cli, quick):
    np.save("a.npy", FIELD[:20])
    found = json.loads(cli("bench a.npy --json").out)
    assert {trial["codec"] for trial in found["trials"]} == {"auto", *bloscpy.codecs.names()}
    smallest = bloscpy.compress(FIELD[:20], checksum=True, **found["suggested"]["smallest"])
    stock = ["auto", "blosclz", "lz4", "lz4hc", "zlib", "zstd"]
    best = max(trial["ratio"] for trial in found["trials"] if trial["codec"] in stock)
    assert FIELD[:20].nbytes / len(smallest) == best
    fastest = bloscpy.compress(FIELD[:20], checksum=True, **found["suggested"]["fastest"])
    assert len(fastest) <= (FIELD[:20].nbytes + len(smallest)) / 2
    lines = cli("bench a.npy --plot a.png").out.decode().splitlines()
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    cli("compress a.npy " + next(line for line in lines if line.startswith("balanced"))[8:])


def test_bench_takes_frames_and_bytes(cli, quick):
    assert b"7.0 KiB, int32" in cli("bench - --sample 7K", stdin=bloscpy.pack(FIELD)).out
    assert b"--typesize 4" in cli("bench - --sample 4K --typesize 4", stdin=FIELD.tobytes()).out
    assert "no data" in cli("bench -", code=1).err
    assert ".png" in cli("bench - --plot a.txt", code=1).err


def test_a_bar_is_drawn_only_on_a_terminal(cli, monkeypatch):
    import tqdm

    totals, real = [], tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **k: totals.append(k["total"]) or real(**k))
    Path("a").write_bytes(bytes(5000))
    cli("compress a")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    cli("compress a -f -q")
    assert not totals
    cli("compress a -f")
    assert totals == [5000]


@pytest.mark.parametrize("is_array", [True, False])
def test_verify_points_out_what_old_readers_misread_and_repack_mends_it(is_array, cli):
    words = np.array(["alpha", "beta", "gamma"] * 200)
    cparams = {"filters": [blosc2.Filter.SHUFFLE], "filters_meta": [4], "typesize": words.itemsize}
    if is_array:  # As release 0.1 wrote text: a shuffle with a width of its own.
        blosc2.asarray(words, urlpath="a", cparams=cparams)
    else:
        blosc2.SChunk(data=words.tobytes(), chunksize=words.nbytes, urlpath="a", cparams=cparams)
    report = cli("verify a")
    assert "wrong values" in report.err and b"not safe for every python-blosc2" in report.out
    cli("repack a --force")
    assert cli("verify a --strict").err == ""
    assert bloscpy.load("a").tobytes() == words.tobytes()
