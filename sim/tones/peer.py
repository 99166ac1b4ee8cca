"""Debian's libspandsp, the receiver that ours is compared with."""

import ctypes
import ctypes.util
import sys

import numpy as np

_TONE_REPORT = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *[ctypes.c_int] * 3)
_R2_CODES = "1234567890BCDEF"
_SILENCE = np.zeros(800, np.int16)
_BLOCK = 8000  # short enough that the library's buffer of 128 digits cannot fill


class Spandsp:
    """Its receivers with their default settings. Each method is a conformance Decoder."""

    def __init__(self):
        path = ctypes.util.find_library("spandsp")
        if not path:
            print("libspandsp is missing: apt-get install libspandsp-dev", file=sys.stderr)
            sys.exit(2)
        self.library = library = ctypes.CDLL(path)
        pointer, integer = ctypes.c_void_p, ctypes.c_int
        library.dtmf_rx_init.argtypes = [pointer] * 3
        library.r2_mf_rx_init.argtypes = [pointer, integer, _TONE_REPORT, pointer]
        library.dtmf_rx_init.restype = library.r2_mf_rx_init.restype = pointer
        for function in (library.dtmf_rx, library.r2_mf_rx, library.dtmf_rx_get):
            function.argtypes = [pointer, pointer, integer]
        library.dtmf_rx_free.argtypes = library.r2_mf_rx_free.argtypes = [pointer]

    def dtmf(self, samples):
        return [self.dtmf_channel(column) for column in _rows(samples)]

    def dtmf_channel(self, row):
        """The digits in one channel of contiguous 16-bit samples."""
        state, digits = self.library.dtmf_rx_init(None, None, None), ""
        buffer, address = ctypes.create_string_buffer(129), row.ctypes.data
        for start in range(0, len(row), _BLOCK):
            self.library.dtmf_rx(state, address + 2 * start, min(_BLOCK, len(row) - start))
            self.library.dtmf_rx_get(state, buffer, 128)
            digits += buffer.value.decode()
        self.library.dtmf_rx_free(state)
        return digits

    def r2_forward(self, samples):
        return [self._r2_channel(row) for row in _rows(samples)]

    def _r2_channel(self, row):
        codes = []
        report = _TONE_REPORT(lambda _, code, level, delay: codes.append(code))
        state = self.library.r2_mf_rx_init(None, 1, report, None)
        self.library.r2_mf_rx(state, row.ctypes.data, len(row))
        self.library.r2_mf_rx_free(state)
        return [str(_R2_CODES.index(chr(code)) + 1) for code in codes if code]


def _rows(samples):
    return (np.concatenate([column, _SILENCE]) for column in samples.T)
