"""`help()` is enough: each public call says what it takes and gives, with an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import bloscpy
from bloscpy._settings import Settings
from tests.support.samples import run_python


def public_calls():
    for module in (bloscpy, bloscpy.codecs, bloscpy.zarr, bloscpy.numcodecs):
        yield from filter(inspect.isfunction, (getattr(module, name) for name in module.__all__))
    for kind in (bloscpy.Array, bloscpy.Frame, bloscpy.codecs.Codec):
        members = inspect.getmembers(kind, inspect.isroutine)
        yield from (member for name, member in members if not name.startswith("_"))
    yield from (bloscpy.numcodecs.Blosc2, bloscpy.zarr.Blosc2Codec, bloscpy.zarr.BlockedArrayCodec)


CALLS = {call.__qualname__: call for call in public_calls()}
CLASSES = bloscpy.Array, bloscpy.Frame, bloscpy.numcodecs.Blosc, bloscpy.zarr.BloscCodec
WITH_EXAMPLES = CALLS | {kind.__name__: kind for kind in CLASSES}
CHANGE_THE_PROCESS = ("register", "register_with_blosc2")


@pytest.mark.parametrize("name", CALLS)
def test_parameters_settings_and_result_are_described(name):
    text, signature = inspect.getdoc(CALLS[name]), inspect.signature(CALLS[name])
    names = set(signature.parameters) - {"self", "settings"}
    if "settings" in signature.parameters:
        names |= set(Settings._fields) - {"format"}
    described = set(re.findall(r"\w+", text.partition("Parameters\n")[2].partition(">>>")[0]))
    assert not names - described
    assert "Returns\n" in text or signature.return_annotation in (None, "None")
    assert "Raises\n" in text or not names


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(WITH_EXAMPLES[name])
    if name in CHANGE_THE_PROCESS:
        code = "import os, sys; from tests.test_docstrings import failures; os.chdir(sys.argv[2])"
        assert run_python(f"{code}; print(failures(sys.argv[1]))", text, tmp_path) == "0"
    else:
        assert not failures(text)


def failures(text):
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "bloscpy": bloscpy}, "", "", 0)
    assert example.examples
    return doctest.DocTestRunner().run(example).failed
