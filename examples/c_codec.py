"""Compile the codec in run_length.c and plug it in. It runs on the engine's threads."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import bloscpy

with tempfile.TemporaryDirectory() as folder:
    source, built = Path(__file__).with_name("run_length.c"), Path(folder, "run_length.so")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built], check=True)
    library = ctypes.CDLL(str(built))

bloscpy.codecs.register("run_length", 200, library.run_length_encode, library.run_length_decode)

steps = np.arange(1_000_000) // 1000
chunk = bloscpy.compress(steps, codec="run_length")
assert bloscpy.decompress(chunk) == steps.tobytes()
info = bloscpy.chunk_info(chunk)
assert info.ratio > 10
print(f"{info.codec}: ratio {info.ratio:.0f}")
