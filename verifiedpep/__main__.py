"""`python -m verifiedpep` is the command `verifiedpep`."""

import sys

from verifiedpep._cli.app import main

if __name__ == "__main__":
    sys.exit(main())
