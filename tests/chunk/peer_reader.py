"""Read stored data with whichever python-blosc2 this interpreter has, by each of its routes.

    python peer_reader.py FOLDER

FOLDER holds NAME.chunk, NAME.b2frame and NAME.b2nd (the last two as files or directories), and
for each NAME.npy, which is what it must decode to. The output is a JSON object from each file's
name to its routes, and from those to "ok" or what went wrong. This script imports nothing of
bloscpy, since old releases live in environments of their own.
"""

import json
import os
import sys
from pathlib import Path

import blosc2
import numpy as np

RELEASE = tuple(map(int, blosc2.__version__.split(".")[:2]))


def spans(count):
    """A few items, the end, and a stretch over several blocks."""
    third = count // 3
    wanted = [(1, 4), (third, third + 5), (count - 3, count), (count * 9 // 20, 2 * third)]
    return [(start, stop) for start, stop in wanted if 0 <= start < stop <= count]


def frame_routes(schunk, content):
    size = schunk.typesize
    yield "chunks", lambda: b"".join(map(schunk.decompress_chunk, range(schunk.nchunks))) == content
    # No release slices its own frames of wider items.
    if size <= 255:
        yield (
            "items",
            lambda: all(
                schunk[start:stop] == content[start * size : stop * size]
                for start, stop in spans(len(content) // size)
            ),
        )


def array_routes(array, expected):
    def same(key):
        return array[key].tobytes() == expected[key].tobytes()

    sides = [[slice(*span) for span in spans(length)] or [slice(None)] for length in expected.shape]
    boxes = [tuple(side[turn % len(side)] for side in sides) for turn in range(4)]
    yield "whole", lambda: same(...)
    yield "slices", lambda: all(map(same, boxes))
    if expected.ndim == 1 and array.chunks[0] % array.blocks[0] == 0:
        yield from list(frame_routes(array.schunk, expected.tobytes()))[1:]


def openings(path):
    is_array = path.suffix == ".b2nd"

    def from_memory():
        read = blosc2.ndarray_from_cframe if is_array else blosc2.schunk_from_cframe
        return read(path.read_bytes(), copy=True)

    can_map = path.is_file() and RELEASE >= (3, 0)
    if can_map:
        yield "mmap", lambda: blosc2.open(str(path), mode="r", mmap_mode="r")
    # To keep the test quick, the large arrays go one way only: the one that fails most easily.
    is_large = path.name.startswith("corpus")
    if not (is_large and can_map):
        yield "file", lambda: blosc2.open(str(path), mode="r")
    if path.is_file() and not is_large:
        yield "memory", from_memory


def read(path, report):
    def attempt(route, action):
        report(route, "crash")  # This stands if the process dies.
        try:
            result = action()
        except Exception as error:
            report(route, f"error: {error!r}")
            return None
        report(route, "wrong values" if result is False else "ok")
        return result

    expected = np.load(path.with_suffix(".npy"), mmap_mode="r")
    if path.suffix == ".chunk":
        attempt("chunk", lambda: blosc2.decompress2(path.read_bytes()) == expected.tobytes())
        return
    for way, open_it in openings(path):
        if (opened := attempt(way, open_it)) is None:
            continue
        if path.suffix == ".b2nd":
            routes = array_routes(opened, expected)
        else:
            routes = frame_routes(opened, expected.tobytes())
        for route, action in routes:
            attempt(f"{way} {route}", action)


def read_in_child(paths, results):
    """Fill in the results until all paths are read or one has crashed the reader."""
    receiver, sender = os.pipe()
    if not (child := os.fork()):
        for path in paths:
            read(path, lambda *news, n=path.name: os.write(sender, as_line([n, *news])))
        os._exit(0)
    os.close(sender)
    with open(receiver) as lines:
        for name, route, outcome in map(json.loads, lines):
            results.setdefault(name, {})[route] = outcome
    os.waitpid(child, 0)


def as_line(value):
    return json.dumps(value).encode() + b"\n"


def main():
    stored = sorted(path for path in Path(sys.argv[1]).iterdir() if path.suffix != ".npy")
    results = {}
    blosc2.set_nthreads(1)
    while unread := [path for path in stored if path.name not in results]:
        read_in_child(unread, results)
        results.setdefault(unread[0].name, {"loading": "crash"})
    print(json.dumps(results))


if __name__ == "__main__":
    main()
