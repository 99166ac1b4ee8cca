import numpy as np
import pytest


@pytest.fixture(scope="session")
def keyed():
    """Two sines, switched on and off for the given milliseconds after 100 ms of silence.

    It shares nothing with the product's generator. Levels are in dBm0.
    """

    def make(hz=(770, 1336), pattern=(50,), levels=(-10, -10), rate=8000):
        lengths = [round(ms * rate / 1000) for ms in (100, *pattern)]
        gate = np.concatenate([np.full(length, i % 2) for i, length in enumerate(lengths)])
        gate = np.pad(gate, (0, rate // 10))
        time = np.arange(len(gate)) / rate
        return gate * sum(
            10 ** ((level - 3.14) / 20) * np.sin(2 * np.pi * f * time + f)
            for f, level in zip(hz, levels, strict=True)
        )

    return make
