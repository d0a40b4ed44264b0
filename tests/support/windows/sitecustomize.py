"""Python runs this as it starts, so the imitation reaches the processes that tests start."""

import os
import runpy
import sys

# python-blosc2's old releases have interpreters of their own, which have nothing of ours to test.
if sys.prefix == os.environ.get("BLOSCPY_WINDOWS_PREFIX"):
    runpy.run_path(os.path.join(os.path.dirname(__file__), "__init__.py"))["install"]()
