"""Every example, and the code of the manual, runs and checks its own result."""

import json
import re
import runpy
import shlex
import subprocess
import sys

import numpy as np
import pytest

from bloscpy._settings import Settings
from tests.support.samples import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Each is preceded by blank lines, so that a traceback gives the line of the page."""
    text = page.read_text()
    matches = re.finditer(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in matches]


def changes_the_process(code):
    return "codecs.register" in code


def run_apart(*arguments):
    result = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(autouse=True)
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(script, capsys, monkeypatch):
    if changes_the_process(script.read_text()):
        assert run_apart(script)
        return
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python_of_a_page(page):
    """The blocks of a page continue each other. One marked `py` is a sketch, and is not run."""
    code, names = blocks(page, "python"), {}
    if any(map(changes_the_process, code)):
        run_apart("-c", "\n".join(code))
        return
    for block in code:
        exec(compile(block, str(page), "exec"), names)


def test_commands_of_the_manual(cli):
    np.save("field.npy", np.arange(500))
    (block,) = blocks(ROOT / "docs/command-line.md", "sh")
    commands = [shlex.split(line, comments=True) for line in block.strip().splitlines()]
    for words in commands:
        cli(*words[words.index("bloscpy") + 1 :])
    assert np.array_equal(np.load("small.npy"), np.arange(500))


def test_the_zarr_specification_covers_every_stored_setting():
    from bloscpy.zarr import BlockedArrayCodec, Blosc2Codec

    found = map(json.loads, blocks(ROOT / "docs/zarr-codecs.md", "json"))
    stored = set(Settings._fields) - {"nthreads"}
    members = {Blosc2Codec: stored, BlockedArrayCodec: stored - {"format"} | {"blocks"}}
    for kind, expected in members.items():
        example, schema = next(found), next(found)["properties"]
        assert kind(**example["configuration"]).to_dict() == example
        assert schema["name"] == {"const": example["name"]}
        assert set(schema["configuration"]["properties"]) == expected
