"""``python -m armik`` is the ``armik`` command."""

import sys

from armik.cli import main

if __name__ == "__main__":
    sys.exit(main())
