"""Write the C source of the `_bloscpy` extension from the engine's public header."""

import re
import sys
from pathlib import Path

import cffi

# Trampolines into Python, for codecs registered as callables.
PYTHON_CALLBACKS = """
extern "Python" int64_t bp_python_encode(const bp_codec *, bp_workspace *, const bp_stream *,
                                         const bp_encode_options *);
extern "Python" int bp_python_decode(const bp_codec *, bp_workspace *, const bp_stream *);
"""


def main(header: str, output: str) -> None:
    declarations = re.sub(r"^#.*$", "", Path(header).read_text(), flags=re.MULTILINE)
    builder = cffi.FFI()
    builder.cdef(declarations + PYTHON_CALLBACKS)
    builder.set_source("_bloscpy", '#include "bloscpy.h"')
    builder.emit_c_code(output)


if __name__ == "__main__":
    main(*sys.argv[1:])
