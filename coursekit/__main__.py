"""Lets `python -m coursekit` stand in for the `coursekit` command."""

import sys

from coursekit._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
