"""Fixtures that several test files use."""

import io
import sys
from typing import NamedTuple

import pytest

from tests.support import windows


def pytest_addoption(parser):
    parser.addoption("--windows", action="store_true", help="imitate Windows on Linux")


def pytest_configure(config):
    config.addinivalue_line("markers", "posix(reason): tests what Windows does not have")
    config.addinivalue_line("markers", "windows: tests what only Windows does")
    if config.getoption("windows"):
        windows.install()


def pytest_runtest_setup(item):
    is_windows = windows.is_on() or sys.platform == "win32"
    if is_windows and (mark := item.get_closest_marker("posix")):
        pytest.skip(f"Windows {mark.args[0]}")
    if not is_windows and item.get_closest_marker("windows"):
        pytest.skip("needs Windows, or --windows")


class Outcome(NamedTuple):
    code: int
    out: bytes
    err: str


class _Pipe(io.BytesIO):
    def seekable(self):
        return False

    def seek(self, *position):
        raise io.UnsupportedOperation("seek")


@pytest.fixture
def cli(capsysbinary, monkeypatch, tmp_path):
    """The command, run in this process in an empty directory. It checks the exit code."""
    from bloscpy.cli import main  # Not before Windows is imitated.

    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b"", code=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(_Pipe(stdin)))
        returned = main([*arguments[0].split(), *arguments[1:]])
        out, err = capsysbinary.readouterr()
        assert returned == code, err
        return Outcome(returned, out, err.decode())

    return run
