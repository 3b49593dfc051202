"""`python -m roasolver`."""

import sys

from roasolver.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
