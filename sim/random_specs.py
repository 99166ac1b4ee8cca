"""Draws specifications as users would write them: a filter, its data, and its hardware.

Levels and widths are drawn over all that is in use. The width of a transition is then drawn through
the order that it needs, so that most filters are of a size that somebody would build. Nothing here
asks rtl-gen what it can do, so some of the draws are impossible and must be refused.
"""

import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

Keys = dict[str, Any]

_RIPPLES_DB = (0.01, 0.05, 0.1, 0.1, 0.25, 0.5, 0.5, 1, 1, 3)
_SAMPLE_RATES = (1e3, 8e3, 16e3, 44.1e3, 48e3, 48e3, 96e3, 250e3, 1e6)
_COMMON_BITS = (8, 10, 12, 12, 14, 16, 16, 16, 18, 24, 24, 32)
_FACTORS = (3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 48, 50, 64, 100, 128, 250, 256, 1000)
_RATIOS = ((3, 2), (4, 3), (5, 2), (5, 4), (5, 3), (6, 5), (8, 3), (25, 24), (160, 147))
_IIR_ORDERS = {
    "elliptic": signal.ellipord,
    "butterworth": signal.buttord,
    "chebyshev1": signal.cheb1ord,
    "chebyshev2": signal.cheb2ord,
}


def draw(seed: int, number: int) -> tuple[str, Keys]:
    """The family and the keys of specification `number`. The families take turns."""
    chance = random.Random(f"{seed} {number}")
    family, filter_keys = _TURNS[number % len(_TURNS)]
    keys = filter_keys(chance)
    keys |= _data(chance, keys) | _hardware(chance)
    clocks = keys.get("clocks_per_sample")
    # With a rate and a clock, a number of clocks would only repeat them, or contradict them.
    if clocks == "auto" or (chance.random() < 0.2 and not (clocks and "clock" in keys)):
        keys = _in_hertz(keys, chance.choice(_SAMPLE_RATES))
    return family, {"name": f"random_{seed}_{number}", **keys}


def _log_uniform(chance: random.Random, least: float, most: float) -> float:
    return _short(math.exp(chance.uniform(math.log(least), math.log(most))))


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _attenuation(chance: random.Random) -> int:
    return round(
        chance.triangular(30, 120, 40) if chance.random() < 0.7 else chance.uniform(30, 120)
    )


def _sometimes(chance: random.Random, share: float, key: str, *values: Any) -> Keys:
    return {key: chance.choice(values)} if chance.random() < share else {}


def _rate(chance: random.Random, share: float, *factors: int) -> Keys:
    return _sometimes(chance, share, chance.choice(("decimate", "interpolate")), *factors)


def _factor(keys: Keys) -> int:
    return max(keys.get("decimate", 1), keys.get("interpolate", 1))


def _data(chance: random.Random, keys: Keys) -> Keys:
    bits = chance.choice(_COMMON_BITS) if chance.random() < 0.7 else chance.randint(1, 32)
    if keys.get("decimate", 1) >= 16 and chance.random() < 0.35:
        bits = 1
    data: Keys = {"input_bits": bits}
    if bits < 8:
        data["output_bits"] = chance.choice((8, 12, 16, 16, 24))
    else:
        data |= _sometimes(chance, 0.3, "output_bits", bits - 4, bits + 2, bits + 4, 16, 24)
    data |= _sometimes(chance, 0.25, "noise_lsb", 0.33, 0.4, 1, 2, 4)
    data |= _sometimes(chance, 0.12, "max_error_lsb", 1, 1, 2, 4)
    data |= _sometimes(chance, 0.15, "exact_silence", False)
    data |= _sometimes(chance, 0.08, "input_format", "offset-binary")
    return data | _sometimes(chance, 0.08, "output_format", "offset-binary")


def _hardware(chance: random.Random) -> Keys:
    hardware = _sometimes(chance, 0.35, "channels", 2, 2, 2, 2, 3, 4, 6, 8, 16, 32)
    hardware |= _sometimes(chance, 0.3, "target", "ecp5", "gowin", "xilinx", "asic")
    hardware |= _sometimes(chance, 0.12, "ports", "axi")
    budget = chance.random()
    if budget < 0.3:
        hardware["clocks_per_sample"] = round(_log_uniform(chance, 2, 2000))
    elif budget < 0.42:
        hardware |= {"clocks_per_sample": "auto", "clock": chance.choice((12e6, 24e6, 50e6))}
    if budget < 0.42 or "channels" in hardware:
        hardware |= _sometimes(chance, 0.35, "ram_blocks", 0, 0, 1, 2, 4, 8)
    return hardware | _sometimes(chance, 0.3, "clock", 12e6, 25e6, 48e6, 50e6, 80e6, 100e6)


def _in_hertz(keys: Keys, sample_rate: float) -> Keys:
    scaled = {
        key: np.multiply(keys[key], sample_rate).round(9).tolist()
        for key in ("passband", "stopband", "cutoff", "frequency")
        if key in keys
    }
    return keys | scaled | {"sample_rate": sample_rate}


def _edges(chance: random.Random, band: str, factor: int = 1) -> Callable[[float], Keys]:
    """For a passband that is drawn once, the edges at any width of the transition, from 0 to 1."""
    centre = _log_uniform(chance, 0.002, 0.4) / factor
    # Frequencies are warped as by the bilinear transform, so that no edge leaves the range.
    warped, relative_width = math.tan(math.pi * centre), _log_uniform(chance, 0.02, 1)

    def unwarped(value: float) -> float:
        return float(f"{math.atan(value) / math.pi:.6g}")

    def about_centre(width: float) -> list[float]:
        above = width / 2 + math.hypot(1, width / 2)
        return [unwarped(warped / above), unwarped(warped * above)]

    def edges(transition: float) -> Keys:
        wider = 1 + 30 * transition
        if band in ("bandpass", "bandstop"):
            inner, outer = about_centre(relative_width), about_centre(relative_width * wider)
        else:
            inner, outer = unwarped(warped), unwarped(warped * wider)
        if band in ("highpass", "bandstop"):
            inner, outer = outer, inner
        return {"band": band, "passband": inner, "stopband": outer}

    return edges


def _iir(chance: random.Random, structure: str, bands: tuple[str, ...]) -> Keys:
    band = chance.choice(bands)
    rate = _rate(chance, 0.25, 2, 2, 3, 4) if band == "lowpass" and structure != "auto" else {}
    approximation = chance.choice(("elliptic", "elliptic", "elliptic", *_IIR_ORDERS))
    ripple, attenuation = chance.choice(_RIPPLES_DB), _attenuation(chance)
    order = round(chance.triangular(2, 13, 4))
    if band in ("bandpass", "bandstop"):
        order = max(2, order // 2)
    edges, transition = _edges(chance, band, _factor(rate)), 0.002
    while transition < 1:
        wanted = edges(transition)
        limits = wanted["passband"], wanted["stopband"], ripple, attenuation
        if _IIR_ORDERS[approximation](*limits, fs=1)[0] <= order:
            break
        transition *= 1.15
    keys = rate | wanted | {"structure": structure, "approximation": approximation}
    keys |= _sometimes(chance, 0.08, "minimize", "coefficient-bits")
    if structure == "cascade" and isinstance(keys["passband"], list):
        keys |= _sometimes(chance, 0.3, "section_order", 4)
    return keys | {"ripple_db": ripple, "attenuation_db": attenuation}


def _any_iir(chance: random.Random) -> Keys:
    return _iir(chance, "auto", ("lowpass", "lowpass", "highpass", "bandpass", "bandstop"))


def _cascade(chance: random.Random) -> Keys:
    return _iir(chance, "cascade", ("lowpass", "highpass", "bandpass", "bandstop"))


def _lattice(chance: random.Random) -> Keys:
    bands = ("lowpass", "lowpass", "highpass", "split", "bandpass", "bandstop")
    return _iir(chance, "lattice", bands)


def _halfband(chance: random.Random) -> Keys:
    band = chance.choice(("lowpass", "lowpass", "lowpass", "highpass", "split"))
    rate = _rate(chance, 0.7, *((2, 2, 4, 8, 16) if band == "lowpass" else (2,)))
    edge = _short(chance.uniform(0.2, 0.47) / max(2, _factor(rate)))
    return rate | {
        "structure": "halfband",
        "band": band,
        "passband": _short(0.5 - edge) if band == "highpass" else edge,
        "attenuation_db": _attenuation(chance),
    }


def _fir(chance: random.Random) -> Keys:
    band = chance.choice(("lowpass", "lowpass", "highpass", "bandpass", "bandstop"))
    rate = _rate(chance, 0.4, 2, 2, 3, 4, 5) if band == "lowpass" else {}
    ripple, attenuation = chance.choice(_RIPPLES_DB), _attenuation(chance)
    # Kaiser's estimate for an equiripple filter of so many taps.
    mean_db = (attenuation - 20 * math.log10(ripple / 17.4)) / 2
    transition = (mean_db - 13) / 14.6 / _log_uniform(chance, 12, 160)
    if band in ("bandpass", "bandstop"):
        transition = min(transition, 0.15)
        spare = 0.5 - 2 * transition
        low = transition + spare * chance.uniform(0.1, 0.5)
        high = low + spare * _log_uniform(chance, 0.02, 0.4)
        inner: Any = [_short(low), _short(high)]
        outer: Any = [_short(low - transition), _short(high + transition)]
    else:
        transition = min(transition, 0.3)
        inner = _short((0.5 - transition) * chance.uniform(0.05, 0.9) / _factor(rate))
        outer = _short(inner + transition)
    if band in ("highpass", "bandstop"):
        inner, outer = outer, inner
    keys = chance.choice(({"structure": "fir"}, {"structure": "fir"}, {"linear_phase": True}))
    keys |= {"band": band, "passband": inner, "stopband": outer}
    return rate | keys | {"ripple_db": ripple, "attenuation_db": attenuation}


def _three_point(chance: random.Random) -> Keys:
    edge, band = _short(chance.uniform(0.15, 0.42)), chance.choice(("lowpass", "highpass"))
    return (_rate(chance, 0.4, 2, 3) if band == "lowpass" else {}) | {
        "structure": "three-point",
        "band": band,
        "stopband": edge if band == "lowpass" else _short(0.5 - edge),
        "attenuation_db": _attenuation(chance),
    }


def _curve(chance: random.Random) -> Keys:
    band = chance.choice(("lowpass", "lowpass", "highpass", "bandpass", "bandstop"))
    is_wide = band in ("lowpass", "highpass")
    keys = {
        "band": band,
        "order": chance.choice((1, 2, 2, 2, 3, 4, 4, 5, 6, 8) if is_wide else (1, 1, 2, 2, 3, 4)),
        "cutoff": _edges(chance, band)(0)["passband"],
    }
    keys |= _sometimes(chance, 0.3, "ripple_db", 0.1, 0.5, 1)
    keys |= _sometimes(chance, 0.3, "attenuation_db", _attenuation(chance))
    return keys | _sometimes(chance, 0.4, "tolerance_db", 0.01, 0.05, 0.5, 1)


def _notch(chance: random.Random) -> Keys:
    keys = {
        "frequency": _log_uniform(chance, 0.0005, 0.4),
        "q": round(_log_uniform(chance, 1, 200)),
    }
    keys |= _sometimes(chance, 0.3, "attenuation_db", _attenuation(chance))
    return {"band": "notch"} | keys | _sometimes(chance, 0.3, "tolerance_db", 0.01, 0.5, 1)


def _own_taps(chance: random.Random) -> Keys:
    rate, count = _rate(chance, 0.4, 2, 2, 3, 4, 8), round(_log_uniform(chance, 3, 128))
    cutoff = chance.uniform(0.1, 0.45) / _factor(rate)
    window = chance.choice(("hamming", "blackman", ("kaiser", 8.0)))
    taps = signal.firwin(count, cutoff, window=window, fs=1)
    shape = chance.random()
    if shape < 0.15:
        # A measured echo, or an equaliser: there is no symmetry.
        taps = np.array([chance.gauss(0, 0.3) * 0.85**place for place in range(count)])
    elif shape < 0.3 and not rate:
        taps = signal.firwin(count | 1, cutoff, window=window, pass_zero=False, fs=1)
    form = chance.random()
    if form < 0.35:
        bits = chance.choice((7, 11, 15, 17))
        whole = [round(tap * 2**bits) for tap in taps.tolist()]
        return rate | {"taps": whole, "gain": 2.0**-bits * rate.get("interpolate", 1)}
    keys = {"taps": [float(f"{tap:.9g}") for tap in taps]}
    if form < 0.6:
        return rate | keys | {"coefficient_bits": chance.choice((8, 10, 12, 16, 18))}
    return rate | keys | _sometimes(chance, 0.4, "tolerance_db", 0.01, 0.1, 1)


def _own_sections(chance: random.Random) -> Keys:
    edge, order = _log_uniform(chance, 0.001, 0.4), chance.randint(1, 8)
    band = chance.choice(("lowpass", "highpass"))
    shape = chance.randrange(6)
    if shape == 0:
        sections = signal.ellip(order, 0.5, _attenuation(chance), edge, band, output="sos", fs=1)
    elif shape == 1:
        sections = signal.bessel(order, edge, band, output="sos", fs=1)
    elif shape == 2:
        edges = _edges(chance, "bandpass")(0)["passband"]
        sections = signal.butter((order + 1) // 2, edges, "bandpass", output="sos", fs=1)
    elif shape == 3:
        sections = np.array([_peaking(chance) for _ in range(chance.randint(1, 4))])
    elif shape == 4:
        pole = 1 - 2.0 ** -chance.randint(3, 14)
        blocker, smoother = [1, -1, 0, 1, -pole, 0], [1 - pole, 0, 0, 1, -pole, 0]
        sections = np.array([chance.choice((blocker, smoother))])
    else:
        sections = signal.butter(order, edge, band, output="sos", fs=1)
    keys = {"sos": [[float(f"{value:.13g}") for value in row] for row in sections]}
    return keys | _sometimes(chance, 0.4, "tolerance_db", 0.01, 0.1, 0.1, 1) | _rate(chance, 0.1, 2)


def _peaking(chance: random.Random) -> list[float]:
    """One band of an audio equaliser."""
    angle, level = 2 * math.pi * _log_uniform(chance, 0.001, 0.3), 10 ** chance.uniform(-0.3, 0.15)
    width, middle = math.sin(angle) / 2 / _log_uniform(chance, 0.5, 8), -2 * math.cos(angle)
    row = [
        1 + width * level,
        middle,
        1 - width * level,
        1 + width / level,
        middle,
        1 - width / level,
    ]
    return [value / row[3] for value in row]


def _rate_change(chance: random.Random) -> Keys:
    factor = chance.choice(_FACTORS)
    keys = {
        chance.choice(("decimate", "decimate", "interpolate")): factor,
        "passband": _short(chance.uniform(0.1, 0.42) / factor),
        "attenuation_db": _attenuation(chance),
    }
    keys |= _sometimes(chance, 0.4, "ripple_db", 0.05, 0.5, 1)
    keys |= _sometimes(chance, 0.15, "stopband", _short(0.6 / factor))
    styles = {}, {"structure": "multistage"}, {"linear_phase": True}
    return keys | chance.choice(styles)


def _ratio(chance: random.Random) -> Keys:
    up, down = chance.sample(chance.choice(_RATIOS), 2)
    keys = {
        "interpolate": up,
        "decimate": down,
        "passband": _short(chance.uniform(0.15, 0.42) * min(up, down) / max(up, down)),
        "attenuation_db": _attenuation(chance),
    }
    keys |= _sometimes(chance, 0.4, "ripple_db", 0.05, 0.5, 1)
    return keys | _sometimes(chance, 0.3, "linear_phase", True)


def _moving_sums(chance: random.Random) -> Keys:
    if chance.random() < 0.3:
        keys = {"structure": "average", "length": round(_log_uniform(chance, 2, 256))}
        return keys | _sometimes(chance, 0.3, "order", 2, 3)
    rate = _rate(chance, 1, *_FACTORS[:-1])
    keys = rate | {"structure": "cic"}
    if chance.random() < 0.7:
        return keys | {"order": chance.randint(1, 6)}
    passband = _short(chance.uniform(0.02, 0.15) / _factor(rate))
    return keys | {"passband": passband, "attenuation_db": _attenuation(chance)}


def _hilbert(chance: random.Random) -> Keys:
    is_fir = chance.random() < 0.4
    edge = _log_uniform(chance, 0.02 if is_fir else 0.002, 0.15)
    keys = {"band": "hilbert", "passband": [edge, _short(0.5 - edge)], "linear_phase": is_fir}
    return keys | {"attenuation_db": _attenuation(chance)} | _sometimes(chance, 0.3, "decimate", 2)


_TURNS = (
    ("band limits, any structure", _any_iir),
    ("own taps", _own_taps),
    ("half-band", _halfband),
    ("FIR", _fir),
    ("cutoff", _curve),
    ("whole rate change", _rate_change),
    ("cascade", _cascade),
    ("own sections", _own_sections),
    ("CIC or average", _moving_sums),
    ("lattice", _lattice),
    ("ratio", _ratio),
    ("notch", _notch),
    ("three-point", _three_point),
    ("Hilbert pair", _hilbert),
    ("own taps", _own_taps),
    ("cutoff", _curve),
    ("own sections", _own_sections),
)
