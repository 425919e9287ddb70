"""`python -m lpbound`."""

import sys

from lpbound.cli import main

if __name__ == "__main__":
    sys.exit(main())
