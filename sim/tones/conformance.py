"""Every limit of the standards, for each system, detector and arithmetic, with many trials.

    python sim/tones/conformance.py [OPTION ...]

The options are those of `rtl-gen tones conformance`. Exits with 1 if a check fails.
"""

import sys

from rtl_gen._cli.main import main

if __name__ == "__main__":
    sys.exit(main(["tones", "conformance", "--trials", "2000", *sys.argv[1:]]))
