"""Holds a design to the keys of its specification and to its report, with scipy alone.

The report's transfer functions are checked against the keys on a grid, and the model against those
transfer functions in extended precision. The bench ties the Verilog to the model.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import signal

import rtl_gen

Keys = Mapping[str, Any]
Band = tuple[float, float]

_GRID = 4096
# The grid can miss the passband's peak by a little.
_DECIBEL_SLACK = 2e-3
_LEAST_TICKS, _MOST_TICKS, _OUTPUTS_WANTED = 1 << 14, 1 << 18, 2048
_LONGEST_DIRECT = 32
# The noise limit is statistical, and this measures it on another, shorter sample of noise. Errors
# that a narrow filter has smoothed give few independent values.
_NOISE_SLACK, _NOISE_DEVIATIONS = 1.05, 4
_NOISE_BLOCKS = 8
_DECAYED_LSB = 1e-6
_CURVE_FLOOR = 1 / 100
# Own coefficients with no tolerance are only rounded: sections, until they are within this.
_ROUNDED_SECTIONS = 1e-4


def _rates(keys: Keys) -> tuple[int, int]:
    return keys.get("interpolate", 1), keys.get("decimate", 1)


def _frequencies(keys: Keys, name: str) -> Any:
    """As fractions of the filter's own rate, which under a ratio is above that of either port."""
    rate = keys.get("sample_rate", 1) * min(_rates(keys))
    return np.divide(keys[name], rate) if name in keys else None


def _bands(keys: Keys) -> tuple[list[Band], list[Band]]:
    """The passbands and the stopbands, as the manual derives them from the edges."""
    band, factor = keys.get("band", "lowpass"), max(_rates(keys))
    passed, stopped = _frequencies(keys, "passband"), _frequencies(keys, "stopband")
    if band == "bandpass":
        return [tuple(passed)], [(0, stopped[0]), (stopped[1], 0.5)]
    if band == "bandstop":
        return [(0, passed[0]), (passed[1], 0.5)], [tuple(stopped)]
    if band == "highpass":
        stopped = 0.5 - passed if stopped is None else stopped
        return [(0.5 if passed is None else passed, 0.5)], [(0, stopped)]
    if stopped is not None:
        return [(0, passed or 0)], [(stopped, 0.5)]
    if min(_rates(keys)) > 1:
        return [(0, passed)], [(1 / factor - passed, 0.5)]
    images = [number / max(2, factor) for number in range(1, max(2, factor) // 2 + 1)]
    return [(0, passed)], [(image - passed, min(0.5, image + passed)) for image in images]


def _polynomial(coefficients: Any, frequencies: Any) -> Any:
    """Sections of a rate change are long and sparse, and narrow ones cancel many digits."""
    (places,) = np.nonzero(coefficients)
    stride = int(np.gcd.reduce(places - places[0])) or 1
    angles = -2 * np.arccos(np.longdouble(-1)) * frequencies
    terms = np.longdouble(coefficients)[places[0] :: stride]
    return np.exp(1j * angles * places[0]) * np.polyval(terms[::-1], np.exp(1j * angles * stride))


def _response(branches: Any, frequencies: Any) -> Any:
    def section_at(section: Keys) -> Any:
        return _polynomial(section["b"], frequencies) / _polynomial(section["a"], frequencies)

    return sum(math.prod(map(section_at, branch)) for branch in branches)


def _grid(bands: list[Band]) -> Any:
    points = max(16, _GRID // len(bands))
    return np.concatenate([np.linspace(*band, points) for band in bands])


def _decibels(values: Any) -> Any:
    return 20 * np.log10(np.abs(values).astype(float) + 1e-300)


def _figures_in_bands(keys: Keys, report: Keys) -> Iterator[tuple[str, float, float]]:
    """The name of each limit, the figure, and the most that it may be."""
    if keys.get("band") == "hilbert":
        grid = _grid([tuple(_frequencies(keys, "passband"))])
        i, q = (_response(report[key], grid) for key in ("branches", "high_branches"))
        passed = _decibels((i + 1j * q) / 2)
        leak = (_decibels((i - 1j * q) / 2) - passed).max()
    else:
        passed, stopped = (
            _decibels(_response(report["branches"], _grid(bands)) / _rates(keys)[0])
            for bands in _bands(keys)
        )
        leak = stopped.max() - passed.max()
    yield "attenuation_db", leak, -keys["attenuation_db"]
    yield "ripple_db", np.ptp(passed), keys.get("ripple_db", math.inf)
    yield "gain_error_db", abs(passed.max()), 0.1


def _textbook_curve(keys: Keys) -> Any:
    if keys["band"] == "notch":
        return [np.concatenate(signal.iirnotch(_frequencies(keys, "frequency"), keys["q"], fs=1))]
    ripple, attenuation = keys.get("ripple_db"), keys.get("attenuation_db")
    kinds = {(0, 0): "butter", (1, 0): "cheby1", (0, 1): "cheby2", (1, 1): "ellip"}
    levels = {"rp": ripple, "rs": attenuation, "ftype": kinds[bool(ripple), bool(attenuation)]}
    cutoff = _frequencies(keys, "cutoff")
    return signal.iirfilter(keys["order"], cutoff, **levels, btype=keys["band"], output="sos", fs=1)


def _figures_of_curve(keys: Keys, report: Keys) -> Iterator[tuple[str, float, float]]:
    up, _ = _rates(keys)
    grid = np.concatenate([np.linspace(0, 0.5, _GRID), np.geomspace(1e-5, 0.5, _GRID)])
    is_own = "taps" in keys or "sos" in keys
    if "taps" in keys:
        sections = [{"b": np.multiply(keys["taps"], keys.get("gain", 1)), "a": [1]}]
    else:
        rows = keys["sos"] if is_own else _textbook_curve(keys)
        sections = [{"b": row[:3], "a": row[3:]} for row in rows]
        poles = np.abs(np.angle(np.concatenate([np.roots(row[3:]) for row in rows]))) / 2 / np.pi
        grid = np.append(grid, np.outer(poles, np.linspace(0.97, 1.03, 101)).clip(0, 0.5))
    wanted, built = (abs(_response(each, grid)) for each in ([sections], report["branches"]))
    peak = wanted.max()
    # Without `gain`, an interpolator's coefficients are multiplied by its factor if need be.
    if "gain" not in keys and built.max() > peak * math.sqrt(up):
        built = built / up
    if tolerance := keys.get("tolerance_db", None if is_own else 0.1):
        deviation = _decibels(1 + (built - wanted) / np.maximum(wanted, peak * _CURVE_FLOOR))
        yield "tolerance_db", np.abs(deviation).max(), tolerance
    else:
        if "sos" in keys:
            allowed = _ROUNDED_SECTIONS * peak
        elif "coefficient_bits" in keys:
            allowed = len(keys["taps"]) * 2.0 ** -(keys["coefficient_bits"] + 1)
        else:
            allowed = 2.0 ** (1 - report["data"]["output_bits"])
        yield "rounding", _decibels(abs(built - wanted).max()), _decibels(allowed)
    if keys.get("band") == "notch":
        depth = _decibels(_response(report["branches"], _frequencies(keys, "frequency")))
        yield "attenuation_db", depth, -keys.get("attenuation_db", 60)


def _figures_of_moving_sums(keys: Keys, report: Keys) -> Iterator[tuple[str, float, float]]:
    length = keys.get("length", max(_rates(keys)))
    grid = np.linspace(0, 0.5 / length, 64)
    wanted = (np.sinc(grid * length) / np.sinc(grid)) ** keys.get("order", 1) * _rates(keys)[0]
    yield "gain_error_db", abs(_decibels(_response(report["branches"], grid) / wanted)).max(), 0.1


def missed_requirements(keys: Keys, report: Keys) -> Iterator[str]:
    """The limits among the keys that the report's transfer functions do not meet."""
    if keys.keys() & {"passband", "stopband"}:
        figures = _figures_in_bands(keys, report)
    elif keys.get("structure") in ("cic", "average"):
        figures = _figures_of_moving_sums(keys, report)
    else:
        figures = _figures_of_curve(keys, report)
    for name, figure, most in figures:
        if not figure <= most + _DECIBEL_SLACK:
            yield f"{name}: {figure:.4f} dB, where {most:.4f} is the most"
    if (taken := report["cost"]["clocks_per_sample"]) > _clocks_allowed(keys):
        yield f"clocks_per_sample: it takes {taken}"


def _clocks_allowed(keys: Keys) -> float:
    """With no limit given, a ratio or a slow stream may take more than one."""
    allowed = keys.get("clocks_per_sample", math.inf)
    if allowed == "auto":
        return keys["clock"] / keys["sample_rate"] / keys.get("channels", 1)
    return allowed


def _filtered(x: Any, section: Keys) -> Any:
    """In the precision of `x`."""
    b, a = (np.array(section[key], x.dtype) for key in "ba")
    convolve = signal.oaconvolve if len(b) > _LONGEST_DIRECT else np.convolve
    x, stride = convolve(x, b)[: len(x)], int(np.gcd.reduce(np.flatnonzero(a))) or 1
    rows = np.pad(x, (0, -len(x) % stride)).reshape(-1, stride)
    return signal.lfilter(np.ones(1, x.dtype), a[::stride], rows, axis=0).ravel()[: len(x)]


def _exact(design: rtl_gen.Design, x: Any, precision: type) -> Any:
    """[sample, output] in output LSBs, before saturation. Full scale of `x` is 1."""
    spec, report = design.spec, design.report
    stuffed = np.zeros(len(x) * spec.interpolate, precision)
    stuffed[:: spec.interpolate] = x
    outputs = []
    for branches in filter(None, (report["branches"], report["high_branches"])):
        total = np.zeros_like(stuffed)
        for branch in branches:
            y = stuffed
            for section in branch:
                y = _filtered(y, section)
            total += y
        outputs.append(total[:: spec.decimate] * 2.0 ** (spec.output_bits - 1))
    return np.column_stack(outputs)


def _stimulus(spec: rtl_gen.Spec, count: int) -> tuple[Any, Any]:
    """Noise, then runs of the extremes, then silence: as samples, and with full scale as 1."""
    chance, half = np.random.default_rng(7), 1 << spec.input_bits - 1
    lengths = chance.choice([1, 1, 2, 5, 20], count) * -(-spec.decimate // spec.interpolate)
    is_high = np.repeat(chance.integers(0, 2, count // 4), lengths[: count // 4])[:count]
    if spec.input_bits == 1:
        bits = np.concatenate([chance.integers(0, 2, count), is_high])
        return bits, 2 * bits - 1
    peak, loud = max(1, half // 4), np.where(is_high, half - 1, -half)
    x = np.concatenate([chance.integers(-peak, peak + 1, count), loud, np.zeros(count, int)])
    return x + (0 if spec.input_format == "signed" else half), x / np.longdouble(half)


def exceeded_bounds(design: rtl_gen.Design) -> Iterator[str]:
    """The bounds and limits on error, noise and silence that the model does not keep."""
    spec, achieved = design.spec, design.report["achieved"]
    ticks = min(max(_LEAST_TICKS, _OUTPUTS_WANTED * spec.decimate), _MOST_TICKS)
    samples, x = _stimulus(spec, ticks // spec.interpolate)
    half, outputs = 1 << spec.output_bits - 1, ticks // spec.decimate
    y = design.model().process(np.repeat(samples[:, None], spec.channels, axis=1))[:, -1]
    y = y.reshape(len(y), -1) - (0 if spec.output_format == "signed" else half)
    exact = _exact(design, x, np.longdouble)
    # The same in doubles shows how far the reference's own rounding can be trusted.
    finer = np.finfo(np.longdouble).eps / np.finfo(float).eps
    rounding = 1e-9 + 64 * finer * np.abs(exact - _exact(design, x, float)).max()
    error = np.abs(y - exact.clip(-half, half - 1))
    squares = [(block**2).mean(axis=0) for block in np.array_split(error[:outputs], _NOISE_BLOCKS)]
    doubt = _NOISE_DEVIATIONS * np.std(squares, axis=0) / math.sqrt(_NOISE_BLOCKS)
    noise = math.sqrt(max(0, (np.mean(squares, axis=0) - doubt).max()))
    checks = [
        ("error_bound_lsb", error.max(), achieved["error_bound_lsb"] + rounding),
        ("max_error_lsb", achieved["error_bound_lsb"], spec.max_error_lsb or math.inf),
        ("noise_lsb", noise, spec.noise_lsb * _NOISE_SLACK + rounding),
    ]
    if spec.input_bits > 1:
        if np.abs(exact[-outputs // 2 :]).max() < _DECAYED_LSB:
            left = np.abs(y[-outputs // 8 :]).max()
            checks.append(("limit_cycle_bound_lsb", left, achieved["limit_cycle_bound_lsb"]))
        if spec.exact_silence:
            checks.append(("exact_silence", achieved["silence_bound_lsb"], 0))
    for name, seen, bound in checks:
        if not seen <= bound:
            yield f"{name}: {seen:.6g} exceeds {bound:.6g}"
