"""Run every benchmark, or those named, each in a process of its own."""

import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import bloscpy

RIVALS = (
    "numpy",
    "blosc2",
    "numcodecs",
    "zarr",
    "zstandard",
    "deflate",
    "brotli",
    "pcodec",
    "openzl",
)


def main() -> None:
    scripts = sorted(Path(__file__).parent.glob("bench_*.py"))
    known = [script.stem.removeprefix("bench_") for script in scripts]
    chosen = sys.argv[1:] or known
    if unknown := set(chosen) - set(known):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    print(f"{platform.machine()}, SIMD level {bloscpy.cpu_info()['level']}")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in RIVALS))
    for name in chosen:
        print(f"\n## {name}", flush=True)
        start = time.perf_counter()
        if subprocess.run([sys.executable, "-m", f"benchmarks.bench_{name}"]).returncode:
            sys.exit(f"benchmark {name} failed")
        print(f"\n{name} took {time.perf_counter() - start:.0f} s", flush=True)


main()
