"""Every limit of the standards, for each system, detector and arithmetic, with many trials.

    python sim/tones/conformance.py [OPTION ...]

The options are those of `rtl-gen tones conformance`. Exits with 1 if the default detector fails a
check. The notch detector's table shows where it falls short.
"""

import sys

from rtl_gen._cli.main import main

if __name__ == "__main__":
    command = ["tones", "conformance", "--trials", "2000", *sys.argv[1:], "--detector"]
    status = main([*command, "bandpass"])
    main([*command, "notch"])
    sys.exit(status)
