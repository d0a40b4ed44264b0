"""The tests that numcodecs ships for its Blosc codec, run on ours."""

import re
from importlib.util import find_spec

import pytest

from tests.support.samples import run_python

CODE = """
import os, sys, numcodecs, numcodecs.blosc, pytest, bloscpy.numcodecs
numcodecs.Blosc = numcodecs.blosc.Blosc = bloscpy.numcodecs.Blosc
numcodecs.register_codec(bloscpy.numcodecs.Blosc)
os.chdir(sys.argv[1])  # The suite writes its fixtures into the current directory.
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", "--pyargs", "numcodecs.tests.test_blosc"]))
"""


@pytest.mark.skipif(not find_spec("numcodecs.tests"), reason="this numcodecs ships no tests")
def test_they_pass(tmp_path):
    assert int(re.search(r"(\d+) passed", run_python(CODE, tmp_path))[1]) > 190
