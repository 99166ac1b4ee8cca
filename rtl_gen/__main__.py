"""`python -m rtl_gen` is the same as `rtl-gen`."""

import sys

from rtl_gen._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
