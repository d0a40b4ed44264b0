"""`python -m bloscpy`."""

import sys

from bloscpy.cli import main

if __name__ == "__main__":
    sys.exit(main())
