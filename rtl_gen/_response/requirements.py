"""Compares a measurement with what was asked for."""

from rtl_gen._response.measurement import Measurement

# Room for floating-point rounding, so that a design exactly at a limit meets it.
_ROUNDING_DB = 5e-10
_ROUNDING_SHARE_OF_RIPPLE = 1e-3
_STOPBAND_ROUNDING_DB = 5e-7
_DELAY_ROUNDING = 1e-9
# A filter with no ripple limit, such as a half-band, may still peak this much outside its passband.
_PEAK_ALLOWANCE_DB = 9e-4


def shortfalls(
    measurement: Measurement,
    *,
    ripple_db: float | None,
    attenuation_db: float | None,
    gain_error_db: float | None,
    max_delay_spread: float | None = None,
    max_pole_radius: float | None = None,
) -> list[str]:
    """The requirements that are missed, in words. None means not required; stability always is.

    An attenuation requirement also keeps the response between the bands under the passband peak
    plus the allowed ripple. A limit on a band that was not measured does not apply.
    """
    m, missed = measurement, []
    if m.max_pole_radius >= 1:
        missed.append(f"the filter is unstable: a pole has radius {m.max_pole_radius:.6g}")
    elif max_pole_radius is not None and m.max_pole_radius > max_pole_radius:
        missed.append(_miss("the largest pole radius", m.max_pole_radius, max_pole_radius))
    if ripple_db is not None and m.ripple_db is not None:
        rounding = min(_ROUNDING_DB, _ROUNDING_SHARE_OF_RIPPLE * ripple_db)
        if m.ripple_db > ripple_db + rounding:
            missed.append(_miss("the ripple", m.ripple_db, ripple_db, " dB"))
    if attenuation_db is not None and m.attenuation_db is not None:
        if m.attenuation_db < attenuation_db - _STOPBAND_ROUNDING_DB:
            missed.append(_miss("the attenuation", m.attenuation_db, attenuation_db, " dB"))
        overshoot, allowed = m.peak_db - m.gain_db, ripple_db or 0
        if overshoot > allowed + _PEAK_ALLOWANCE_DB:
            name = "the rise above the passband peak between the bands"
            missed.append(_miss(name, overshoot, allowed, " dB"))
    if gain_error_db is not None and abs(m.gain_db) > gain_error_db + _ROUNDING_DB:
        missed.append(_miss("the passband gain error", abs(m.gain_db), gain_error_db, " dB"))
    spread = m.delay_spread
    if max_delay_spread is not None and spread and spread > max_delay_spread + _DELAY_ROUNDING:
        missed.append(_miss("the delay spread", spread, max_delay_spread, " samples"))
    return missed


def _miss(name: str, value: float, limit: float, unit: str = "") -> str:
    """Shows as many digits as it takes to tell the value from the limit."""
    digits = next((n for n in range(4, 17) if f"{value:.{n}g}" != f"{limit:.{n}g}"), 17)
    bound = "at most {} is allowed" if value > limit else "at least {} is required"
    return f"{name} is {value:.{digits}g}{unit}, but {bound.format(f'{limit:.12g}{unit}')}"
