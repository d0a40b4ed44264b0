"""codec="auto" against each rival's default, the time to choose included."""

import argparse
from collections.abc import Callable

import blosc2

import bloscpy
from benchmarks.harness import (
    THREADS,
    Array,
    column_means,
    corpus,
    mean_rows,
    numeric_arrays,
    print_table,
)
from benchmarks.other_arrays import synthetic_arrays, unseen_arrays
from benchmarks.rivals import (
    COMPARED,
    Contender,
    automatic,
    blosc2_default,
    compared,
    decode_times,
    measure,
    pcodec_default,
    rivals,
)

# "Their reading" is python-blosc2's speed on our chunk, as times that on its own.
COLUMNS = [*COMPARED, "their reading x"]
RATIO_X = COLUMNS.index("ratio x")


def against_default(array: Array, threads: int) -> list[float]:
    rival = blosc2_default(array, threads)
    mine, theirs = measure(array, [automatic(array, 5, threads), rival], rounds=7)
    of_ours, of_own = decode_times(array, [(rival, mine.chunk), (rival, theirs.chunk)], rounds=7)
    return [*compared(array, mine, theirs), of_own / of_ours]


def choice(array: Array) -> str:
    info = bloscpy.chunk_info(bloscpy.compress(array))
    if info.special or info.memcpyed:
        return info.special or "copied"
    width = [f"of {info.typesize} bytes"] if info.typesize != array.itemsize else []
    return " ".join([info.codec, *map(str, info.filters), *width])


def print_each(title: str, arrays: dict[str, Array], figures: dict[str, list[float]]) -> None:
    rows = [[name, choice(arrays[name]), *values] for name, values in figures.items()]
    rows.append(["geometric mean", "", *column_means(figures.values())])
    print_table(title, ["array", "choice", *COLUMNS], rows)


def worst(ratios: dict[str, float]) -> str:
    name = min(ratios, key=ratios.__getitem__)
    return f"{ratios[name]:.3f} ({name})"


def default() -> None:
    arrays = corpus()
    runs = {
        threads: {name: against_default(array, threads) for name, array in arrays.items()}
        for threads in THREADS
    }
    title = "The default against python-blosc2's"
    print_each(f"{title}, one thread", arrays, runs[1])
    rows = [row for threads, figures in runs.items() for row in mean_rows(figures, threads)]
    print_table(f"{title}, geometric means", ["threads", "arrays", *COLUMNS], rows)

    as_chunks = {name: figures[RATIO_X] for name, figures in runs[1].items()}
    as_frames = {
        name: len(blosc2.asarray(array).to_cframe()) / len(bloscpy.pack(array))
        for name, array in arrays.items()
    }
    rows = mean_rows({name: [as_chunks[name], as_frames[name]] for name in arrays})
    rows.append(["worst array", worst(as_chunks), worst(as_frames)])
    print_table(f"{title}: ratio x", ["arrays", "as one chunk", "as a frame"], rows)


def other_data() -> None:
    for title, arrays in (("Other real", unseen_arrays()), ("Synthetic", synthetic_arrays())):
        figures = {name: against_default(array, 1) for name, array in arrays.items()}
        print_each(f"{title} arrays against python-blosc2's default, one thread", arrays, figures)


def level_rows(
    clevel: int, rival: Callable[[Array], Contender], arrays: dict[str, Array]
) -> list[list[object]]:
    figures = {}
    for name, array in arrays.items():
        contenders = [automatic(array, clevel), rival(array)]
        mine, theirs = measure(array, contenders, rounds=2 if clevel > 6 else 7)
        figures[name] = compared(array, mine, theirs)
    return mean_rows(figures, clevel, theirs.name)


def numcodecs_default(array: Array) -> Contender:
    return rivals(array, "lz4", 5, "shuffle", 1)[-1]


def levels() -> None:
    rows = level_rows(1, numcodecs_default, corpus())
    rows += level_rows(9, pcodec_default, numeric_arrays())
    print_table("Other levels, one thread", ["clevel", "rival", "arrays", *COMPARED], rows)


def main() -> None:
    parts = {part.__name__: part for part in (default, other_data, levels)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
