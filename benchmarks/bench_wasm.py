"""The WebAssembly builds under Node: SIMD128 against plain, and our Brotli against Node's own.

It needs `node`, and the result of `make wasm`. bench_wasm.mjs takes the timings, through the
module's public functions: the copies into and out of the engine's memory count.
"""

import gzip
import hashlib
import json
import shutil
import subprocess
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bloscpy
from benchmarks.harness import (
    column_means,
    corpus,
    corpus_array,
    mean_rows,
    numeric_arrays,
    print_table,
)

MODULE = Path(__file__).parents[1] / "build/wasm/bloscpy.js"
BROTLI_LEVEL = 9


def timed_in_node(kind: str, inputs: dict[str, bytes], *arguments: object) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        for number, content in enumerate(inputs.values()):
            Path(folder, str(number)).write_bytes(content)
        script = Path(__file__).with_suffix(".mjs")
        command = ["node", *map(str, (script, MODULE.as_uri(), kind, folder, *arguments))]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return dict(zip(inputs, json.loads(output), strict=True))


def decoding_rows(label: str, **settings: Any) -> list[list[object]]:
    arrays = numeric_arrays() if settings.get("codec") == "numeric" else corpus()
    chunks = {name: bloscpy.compress(array, **settings) for name, array in arrays.items()}
    figures = {}
    for name, timing in timed_in_node("decoding", chunks).items():
        content = arrays[name].tobytes()
        assert timing["sha256"] == [hashlib.sha256(content).hexdigest()] * 4, name
        plain, simd, plain_anew, simd_anew = timing["seconds"]
        speeds = [len(content) / 1e6 / seconds for seconds in (plain, simd)]
        ratio = len(content) / len(chunks[name])
        figures[name] = [ratio, *speeds, plain / simd, plain_anew / simd_anew]
    return mean_rows(figures, label)


def json_texts() -> dict[str, bytes]:
    """Only the first was used in tuning."""
    texts = {
        "earthquakes": corpus_array("text_earthquakes_json_u8").tobytes(),
        "football (held out)": corpus_array("text_football_json_u8").tobytes(),
    }
    installed = {
        "AWS endpoints": "botocore/data/endpoints.json",
        "AWS examples": "botocore/data/ec2/2016-11-15/examples-1.json",
        "AWS Glue's interface": "botocore/data/glue/2017-03-31/service-2.json.gz",
        "CMake's presets schema": "cmake/data/share/cmake-*/Help/manual/presets/schema.json",
    }
    for name, pattern in installed.items():
        for path in Path(sysconfig.get_path("purelib")).glob(pattern):
            content = path.read_bytes()
            texts[f"{name} (held out)"] = (
                gzip.decompress(content) if path.suffix == ".gz" else content
            )
    return texts


def brotli_rows() -> list[list[object]]:
    texts, figures = json_texts(), {}
    for name, timing in timed_in_node("brotli", texts, BROTLI_LEVEL).items():
        (simd, plain, node), (simd_back, _, node_back) = timing["compress"], timing["decompress"]
        nbytes, (ours, _, theirs) = len(texts[name]), timing["lengths"]
        figures[name] = [
            *(nbytes / 1e3, nbytes / ours, nbytes / 1e6 / simd),
            *(ours / theirs, node / simd, node / plain, node_back / simd_back),
        ]
    rows: list[list[object]] = [[name, *row] for name, row in figures.items()]
    return [*rows, ["geometric mean", *column_means(figures.values())]]


def main() -> None:
    if not (MODULE.exists() and shutil.which("node")):
        print("Not run: this needs Node, and `make wasm` first.")
        return
    print("Node", subprocess.check_output(["node", "--version"], text=True).strip())
    print_table(
        "Downloads, in kB",
        ["file", "as it is", "with gzip"],
        [
            [path.name, path.stat().st_size / 1e3, len(gzip.compress(path.read_bytes())) / 1e3]
            for path in [MODULE, *sorted(MODULE.parent.glob("*.wasm"))]
        ],
    )
    print_table(
        "Decoding into a given buffer; in the last column both builds allocate their output",
        ["codec", "arrays", "ratio", "plain MB/s", "SIMD128 MB/s", "SIMD128 x", "allocating x"],
        [
            *decoding_rows("default"),
            *decoding_rows("lz4", codec="lz4"),
            *decoding_rows("numeric", codec="numeric"),
        ],
    )
    print_table(
        f"Brotli {BROTLI_LEVEL} on JSON: the SIMD128 build against Node's native Brotli. "
        "A size below 1 and a speed above 1 are in our favour",
        ["text", "kB", "ratio", "MB/s", "size x", "compress x", "plain build x", "decompress x"],
        brotli_rows(),
    )


if __name__ == "__main__":
    main()
