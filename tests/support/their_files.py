"""`python their_files.py FOLDER` has any python-blosc2 write files and edit them in many ways.

Beside each file it leaves what that must hold: NAME.npy for an array, or NAME.json for a list of
chunks. NAME.refused marks an object that is no plain items. What a release cannot do is left out.
With `--read`, it checks the files in the folder against those notes instead.
"""

import json
import random
import sys
from contextlib import suppress
from pathlib import Path

import blosc2
import numpy as np

DTYPES = ["u1", "<i2", ">f8", "?", "c8", "S5", "U3", "M8[s]", "S300", "i2,f8", [("a", "f4", (2,))]]


def values(shape, dtype, seed=0):
    count = int(np.prod(shape))
    return ((np.arange(count) * 7 + seed) % 100).reshape(shape).astype(dtype)


def write_frames(folder):
    for seed in range(90):
        rng, path = random.Random(seed), folder / f"frame{seed}"
        theirs = blosc2.SChunk(
            chunksize=64, urlpath=str(path), contiguous=seed % 3 > 0, cparams={"typesize": 1}
        )
        model = []
        for _ in range(seed % 9):
            size = rng.choice([64, 64, 64, 10, 40])
            data = bytes(rng.choices(range(1, 5), k=size)) if rng.random() < 0.8 else bytes(size)
            at, action = rng.randrange(max(len(model), 1)), rng.choice("aaiud" if model else "a")
            try:
                if action == "a":
                    theirs.append_data(data), model.append(data)
                elif action == "i":
                    theirs.insert_data(at, data, True), model.insert(at, data)
                elif action == "u":
                    theirs.update_data(at, data, True)
                    model[at] = data
                else:
                    theirs.delete_chunk(at), model.pop(at)
            except (RuntimeError, ValueError):
                break
        path.with_suffix(".json").write_text(json.dumps([chunk.hex() for chunk in model]))


def array_edits():
    def resized(*shape):
        def edit(theirs, model):
            theirs.resize(shape)
            return model[tuple(map(slice, shape))]

        return edit

    def refilled(theirs, model):
        theirs.resize((0, 1, 6)), theirs.resize((2, 1, 6))
        theirs[...] = model[:2]
        return model[:2]

    def assigned(theirs, model):
        theirs[1:4, :, 2:] = model[1:4, :, 2:] = values((3, 1, 4), model.dtype, 1)
        theirs.schunk.vlmeta["note"] = "x"
        del theirs.schunk.vlmeta["note"]
        return model

    def squeezed(theirs, model):
        theirs.squeeze()  # Later releases want an axis, and leave the file alone.
        return model[:, 0]

    return [
        lambda _, model: model,
        resized(3, 1, 6),
        resized(0, 1, 6),
        resized(5, 1, 3),
        refilled,
        assigned,
        squeezed,
    ]


def write_arrays(folder):
    def keep(name, expected):
        if np.array_equal(blosc2.open(str(folder / name), mode="r")[...], expected):
            np.save(folder / f"{name}.npy", expected)

    for kind, dtype in enumerate(DTYPES):
        for way, edit in enumerate(array_edits()):
            name, model = f"array{kind}_{way}", values((5, 1, 6), dtype)
            shapes = {"chunks": (2, 1, 4), "blocks": (1, 1, 3), "contiguous": (kind + way) % 3 > 0}
            with suppress(Exception):
                # Some releases cannot read this dtype at all, which an empty array would hide.
                assert not way or (folder / f"array{kind}_0.npy").exists()
                keep(name, edit(blosc2.asarray(model, urlpath=str(folder / name), **shapes), model))
    makers = {
        "zeros": (lambda **k: blosc2.zeros((9, 4), dtype="f4", **k), np.zeros((9, 4), "f4")),
        "full": (lambda **k: blosc2.full((9,), 2.5, dtype="f8", **k), np.full(9, 2.5)),
        "empty": (lambda **k: blosc2.zeros((0, 4), dtype="f4", **k), np.zeros((0, 4), "f4")),
        "scalar": (lambda **k: blosc2.asarray(np.array(3.5), **k), np.array(3.5)),
        "subarray": (
            lambda **k: blosc2.full((4,), np.ones(3, "f4").tobytes(), dtype=np.dtype("3f4"), **k),
            np.ones((4, 3), "f4"),
        ),
        "subarrays": (
            lambda **k: blosc2.zeros((4,), dtype=np.dtype("3f4"), **k),
            np.zeros((4, 3), "f4"),
        ),
    }
    for name, (make, expected) in makers.items():
        with suppress(Exception):
            make(urlpath=str(folder / name))
            keep(name, expected)
    for kind, dtype in enumerate(DTYPES):
        with suppress(Exception):
            path, expected = folder / f"tensor{kind}", values((7, 3), dtype)
            blosc2.save_array(expected, str(path), chunksize=5 * expected.itemsize)
            if np.array_equal(blosc2.load_array(str(path)), expected):
                np.save(path.with_suffix(".npy"), expected)


def write_objects(folder):
    base = blosc2.asarray(np.arange(6.0), chunks=(2,), urlpath=str(folder / "base.b2nd"))

    def store(kind, path, **options):
        with getattr(blosc2, kind)(path, mode="w", **options) as made:
            made["/a"] = np.arange(3)

    makers = {
        "expression": lambda path: (base + base).save(path),
        "proxy": lambda path: blosc2.Proxy(base, urlpath=path)[:2],
        "plain_proxy": lambda path: blosc2.Proxy(base.schunk, urlpath=path),
        "vlarray": lambda path: blosc2.VLArray(urlpath=path, mode="w").append("a"),
        "objects": lambda path: blosc2.ObjectArray(urlpath=path, mode="w").append("a"),
        "batches": lambda path: blosc2.BatchArray(urlpath=path, mode="w").append([1]),
        "embedded.b2e": lambda path: blosc2.EmbedStore(path, mode="w").__setitem__("/a", base[:]),
        "dict.b2d": lambda path: store("DictStore", path),
        "dict.b2z": lambda path: store("DictStore", path),
        "tree.b2z": lambda path: store("TreeStore", path, threshold=0),
    }
    for name, make in makers.items():
        with suppress(Exception):
            make(str(folder / name))
            (folder / f"{name}.refused").touch()


def read_back(folder):
    for note in [*folder.glob("*.npy"), *folder.glob("*.json")]:
        theirs = blosc2.open(str(note.with_suffix("")), mode="r")
        if note.suffix == ".npy":
            assert np.array_equal(theirs[...], np.load(note)), note
        else:
            chunks = [theirs.decompress_chunk(n).hex() for n in range(theirs.nchunks)]
            assert chunks == json.loads(note.read_text()), note


if __name__ == "__main__":
    for job in [read_back] if "--read" in sys.argv else [write_frames, write_arrays, write_objects]:
        job(Path(sys.argv[1]))
