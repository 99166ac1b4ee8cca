"""Runs the exported C where int has 16 bits: on a simulated AVR, beside the same C on this machine.

    python sim/tones/small_int.py

Exits with 1 unless both print the same events, to the last bit of every reading.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from rtl_gen import tones
from rtl_gen.tones._receiver import to_words

INSTALL = "apt-get install gcc gcc-avr avr-libc simavr"
CHIP = "atmega2560"
# Gives the example program its input from flash, and sends its output to the serial port.
BOARD = """
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <stdio.h>
static const unsigned char bytes[] PROGMEM = {%s};
static unsigned at;
static int get(FILE *f) { return at < sizeof bytes ? pgm_read_byte(bytes + at++) : _FDEV_EOF; }
static int put(char c, FILE *f) { loop_until_bit_is_set(UCSR0A, UDRE0); UDR0 = c; return 0; }
static FILE port = FDEV_SETUP_STREAM(put, get, _FDEV_SETUP_RW);
__attribute__((constructor)) static void on(void) { UCSR0B = 1 << TXEN0; stdin = stdout = &port; }
__attribute__((destructor)) static void off(void) { cli(); sleep_mode(); }
"""


def stimulus(system):
    """Clipped, faint, noisy and twisted symbols, and then full-scale noise."""
    options = [{"level_dbm0": 4}, {"level_dbm0": -26}, {"snr_db": 14}, {"twist_db": 13}]
    parts = [tones.generate("1,9", system, **option) for option in options]
    noise = np.random.default_rng(0).choice([-1.0, 1.0], 1000)
    return to_words(np.concatenate([*parts, noise])).astype("<i2").tobytes()


def run(folder, *command, data=None):
    done = subprocess.run(
        command, cwd=folder, input=data, capture_output=True, check=True, timeout=600
    )
    text = (done.stdout + done.stderr).decode()
    return re.findall(r"[0-9A-Z*#]+(?: -?\d+){6} [a-z]+", re.sub(r"\x1b\[\d+m", "", text))


def agrees(system, detector):
    data, sources = stimulus(system), ("rx.c", "rx_example.c")
    with tempfile.TemporaryDirectory() as folder:
        tones.export(folder, system, name="rx", detector=detector)
        Path(folder, "board.c").write_text(BOARD % ",".join(map(str, data)))
        run(folder, "gcc", "-std=c99", *sources, "-o", "host")
        run(folder, "avr-gcc", "-std=c99", "-Os", f"-mmcu={CHIP}", *sources, "board.c", "-o", "avr")
        host, small = run(folder, "./host", data=data), run(folder, "simavr", "-m", CHIP, "avr")
    same = bool(host) and host == small
    print(f"{system}, {detector}: {len(host)} events, {'the same' if same else 'DIFFERENT'}")
    return same


def main():
    if not all(map(shutil.which, ("gcc", "avr-gcc", "simavr"))):
        print(f"a compiler or the simulator is missing: {INSTALL}", file=sys.stderr)
        return 2
    systems = ("dtmf", "r2-forward", "r2-backward", "r1")
    results = [agrees(system, detector) for system in systems for detector in ("bandpass", "notch")]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
