"""Reading sample files block by block: audio, text tables and NPY."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtl_gen._errors import InputError
from rtl_gen._files.tables import read_rows
from rtl_gen._files.text import require_file

_log = logging.getLogger(__name__)

AUDIO_SUFFIXES = (".wav", ".flac", ".aif", ".aiff", ".au", ".ogg")
TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat")
PACKED_SUFFIXES = (".pdm", ".bin", ".raw")
_VALUES_A_BLOCK = 1 << 16


class SampleFile:
    """A file's samples as integers of `bits` bits, in blocks of [frame, column].

    Audio keeps its full scale. In a table or an array, whole numbers are taken as they are; if
    there are fractions, the values must lie within ±1, which is then full scale. Unless
    `signed`, the integers are offset binary, from 0 up, and so must a file's whole numbers be.
    """

    def __init__(self, path: Path, bits: int, signed: bool = True) -> None:
        require_file(path)
        self.path, self._bits, self._signed = path, bits, signed
        self.rate: int | None = None
        suffix = path.suffix.lower()
        if suffix in PACKED_SUFFIXES:
            raise InputError(
                f"{path}: such a file is read as packed bits, for a filter with input_bits = 1. "
                f"Samples of {bits} bits are read from .wav, .flac, .csv, .txt or .npy files"
            )
        if suffix not in (*AUDIO_SUFFIXES, *TEXT_SUFFIXES, ".npy"):
            raise InputError(f"{path}: samples are read from .wav, .flac, .csv, .txt or .npy files")
        if suffix in AUDIO_SUFFIXES:
            with self._open_audio() as audio:
                self.rate, self._fractions = audio.samplerate, True
        else:
            self._fractions = self._has_fractions()
        first = next(self.raw_blocks(), None)
        if first is None:
            raise InputError(f"{path} holds no samples")
        self.columns: int = first.shape[1]

    def __iter__(self) -> Iterator[NDArray[np.int64]]:
        half, frames, clipped = 1 << (self._bits - 1), 0, 0
        offset = 0 if self._signed else half
        least, most = offset - half, offset + half - 1
        for block in self.raw_blocks():
            if block.dtype.kind == "f":
                self._refuse(block, ~np.isfinite(block), frames, "is not a finite number")
            if self._fractions:
                clipped += int(np.count_nonzero(np.abs(block) > 1))
                top = min(half - 1, np.nextafter(float(half), 0))
                within = np.clip(block.astype(float), -1, 1)
                block = np.minimum(np.floor(within * half + 0.5), top)
                block = block.astype(np.int64) + offset
            elif int(block.min()) < least or int(block.max()) > most:
                kind = "" if self._signed else " offset-binary"
                problem = f"is outside the {self._bits}-bit{kind} range {least} to {most}"
                self._refuse(block, (block < least) | (block >= most + 1), frames, problem)
            frames += len(block)
            yield block.astype(np.int64)
        if clipped:
            _log.warning("warning: %d samples of %s exceed full scale; clipped", clipped, self.path)

    def _refuse(self, block: NDArray[Any], wrong: NDArray[Any], first: int, problem: str) -> None:
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{self.path}: sample {first + row}, {block[row, column]}, {problem}; "
                "correct it, or scale the signal"
            )

    def _has_fractions(self) -> bool:
        fractions, peak = False, 0.0
        for block in self.raw_blocks():
            if block.dtype.kind == "f":
                block = block[np.isfinite(block)]
                fractions |= bool((block != np.round(block)).any())
            elif self.path.suffix.lower() == ".npy":
                return False
            peak = max(peak, np.abs(block.astype(float)).max(initial=0))
        if fractions and peak > 1:
            raise InputError(
                f"{self.path} holds fractions and values up to {peak:g}; give whole numbers of "
                f"{self._bits} bits, or scale the signal to within ±1"
            )
        return fractions

    def raw_blocks(self) -> Iterator[NDArray[Any]]:
        """The values as the file holds them, with audio within ±1."""
        if self.rate is not None:
            return self._audio_blocks()
        return self._array_blocks() if self.path.suffix.lower() == ".npy" else self._text_blocks()

    def _open_audio(self) -> soundfile.SoundFile:
        try:
            return soundfile.SoundFile(self.path)
        except soundfile.LibsndfileError as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: soundfile.LibsndfileError) -> InputError:
        return InputError(
            f"{self.path} cannot be read as audio ({error.error_string}); save it again"
        )

    def _audio_blocks(self) -> Iterator[NDArray[Any]]:
        with self._open_audio() as audio:
            try:
                while len(block := audio.read(_VALUES_A_BLOCK // audio.channels, always_2d=True)):
                    yield block
            except soundfile.LibsndfileError as error:
                raise self._unreadable(error) from None

    def _text_blocks(self) -> Iterator[NDArray[Any]]:
        rows = read_rows(self.path)
        block = list(islice(rows, 2))
        if len(block) == 1:
            # A lone row is a row vector, as MATLAB writes one.
            yield np.array(block).T
            return
        while block:
            yield np.array(block)
            rows_a_block = max(1, _VALUES_A_BLOCK // len(block[0]))
            block = list(islice(rows, rows_a_block))

    def _array_blocks(self) -> Iterator[NDArray[Any]]:
        def mapped() -> NDArray[Any]:
            try:
                array: NDArray[Any] = np.load(self.path, mmap_mode="r", allow_pickle=False)
                if array.dtype.kind in "biuf" and array.ndim == 1:
                    return array[:, None]
                if array.dtype.kind in "biuf" and array.ndim == 2:
                    return array.T if len(array) == 1 else array
            # On a damaged header, numpy raises errors of many kinds.
            except Exception:
                pass
            raise InputError(
                f"{self.path} is not a whole array of real numbers with one or two axes; "
                "write it with numpy.save"
            )

        frames, columns = mapped().shape
        step = 4 * _VALUES_A_BLOCK // max(1, columns) + 1
        for first in range(0, frames if columns else 0, step):
            # Mapping afresh for each block keeps the pages that were read from piling up.
            yield np.array(mapped()[first : first + step])
