"""The `Spec` object."""

import os
import reprlib
from dataclasses import dataclass, field
from typing import Any

from rtl_gen._base.devices import TARGET_OF
from rtl_gen._errors import InputError
from rtl_gen._spec import bands, data, plain, rates, rules
from rtl_gen._spec.bands import Bands
from rtl_gen._spec.coefficients import OWN_DESIGN_KEYS, Hints, read_own_design
from rtl_gen._spec.keys import KEYS
from rtl_gen._spec.names import name_for
from rtl_gen._spec.values import BadValue, suggestion

# These say how to read the coefficients. Once that is done they have no more to say, so they are
# left out of `to_dict` and of comparisons.
_READING_KEYS = ("format", "coefficient_width", "post_shift", "select")
_LONGEST_PATH_SHOWN = 200
_LONGEST_TEXT = 2 * _LONGEST_PATH_SHOWN  # with the escapes of characters that do not print


@dataclass(frozen=True, init=False, repr=False)
class Spec:
    """What a filter must do. It is checked when it is made, and cannot be changed afterwards.

    Each key is an attribute, with its default filled in. `passband` and `stopband` are tuples in
    the specification's own units. `sos` and `taps` hold your own coefficients as they were given,
    before any gain.

    Parameters
    ----------
    **keys
        The keys of a specification file, whatever table they stand in there. A value of None
        stands for the key's default.

    Raises
    ------
    InputError
        If a key or a value is wrong, or the keys do not make a filter together.

    Examples
    --------
    >>> Spec(sample_rate="48 kHz", stopband="14 kHz", attenuation_db=60).stopband
    (14000.0,)
    """

    name: str
    sample_rate: float | None
    input_rate: float | None
    output_rate: float | None
    structure: str
    band: str
    passband: tuple[float, ...]
    stopband: tuple[float, ...]
    cutoff: tuple[float, ...]
    frequency: float | None
    q: float | None
    tolerance_db: float | None
    ripple_db: float | None
    attenuation_db: float | None
    gain_error_db: float
    approximation: str
    order: int | None
    length: int | None
    minimize: str
    coefficient_bits: int | None
    max_delay_spread: float | None
    max_pole_radius: float | None
    equalizer_order: int
    section_order: int
    linear_phase: bool
    analog: bool
    search: str
    zeros: str
    exponent: float | None
    corrector: str
    sos: tuple[tuple[float, ...], ...] | None
    taps: tuple[float, ...] | None
    gain: float | None
    format: str | None = field(compare=False)
    coefficient_width: int | None = field(compare=False)
    post_shift: int | None = field(compare=False)
    select: tuple[str, ...] | None = field(compare=False)
    input_bits: int
    output_bits: int
    input_format: str
    output_format: str
    noise_lsb: float
    max_error_lsb: float | None
    exact_silence: bool
    channels: int
    decimate: int
    interpolate: int
    target: str
    device: str | None
    clock: float | None
    clocks_per_sample: int | str
    ram_blocks: int | None
    ports: str
    language: str
    _given: dict[str, Any] = field(compare=False)
    _notes: tuple[str, ...] = field(compare=False)

    def __init__(self, /, **keys: object) -> None:
        written = {key: value for key, value in keys.items() if value is not None}
        given = {key: _read(key, written[key]) for key in written if key not in OWN_DESIGN_KEYS}
        own_design, notes = _read_own_design(written, given)
        given |= own_design
        filled = {key: entry.default for key, entry in KEYS.items()} | plain.defaults(given)
        filled |= data.defaults(given) | given | rates.derived(given)
        if "device" in given and "target" not in given:
            filled["target"] = TARGET_OF[str(given["device"])]
        if filled["target"] == "asic" and "ram_blocks" not in given:
            filled["ram_blocks"] = 0
        filled["name"] = name_for(str(filled["name"]), filled["ports"], filled["language"])
        for key, value in filled.items():
            object.__setattr__(self, key, value)
        kept = [key for key in KEYS if key in given and key not in _READING_KEYS]
        object.__setattr__(self, "_given", {key: given[key] for key in kept})
        object.__setattr__(self, "_notes", notes)
        rules.check(self, written)

    def __repr__(self) -> str:
        return f"Spec({', '.join(f'{key}={value!r}' for key, value in self._given.items())})"

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, in their normal form.

        Returns
        -------
        dict
            A new dictionary, for which `Spec(**spec.to_dict()) == spec`. Coefficients that came
            from a file are there as numbers.
        """
        return dict(self._given)

    def replace(self, **keys: object) -> "Spec":
        """A copy with some keys changed.

        Parameters
        ----------
        **keys
            The new values. None restores a key's default. New coefficients, under any of their
            keys, take the place of the old ones.

        Returns
        -------
        Spec
            The copy.

        Raises
        ------
        InputError
            If a key or a value is wrong, or the keys no longer make a filter together.
        """
        kept = self.to_dict()
        if any(keys.get(key) is not None for key in OWN_DESIGN_KEYS):
            kept = {key: value for key, value in kept.items() if key not in OWN_DESIGN_KEYS}
        elif reading := [key for key in _READING_KEYS if keys.get(key) is not None]:
            raise InputError(f"{reading[0]} says how to read coefficients; give them again with it")
        copy = Spec(**kept | keys)
        if not keys.keys() & OWN_DESIGN_KEYS:
            object.__setattr__(copy, "_notes", self._notes)
        return copy

    @property
    def passbands(self) -> Bands:
        """The passbands as (low, high), in fractions of the input rate times `interpolate`.

        Where one edge implies the other, as in a half-band, the missing one is filled in. An
        analog filter's bands keep their units, and the last one ends at infinity.
        """
        return bands.passbands(self)

    @property
    def stopbands(self) -> Bands:
        """The stopbands, like `passbands`.

        With a rate change and no `stopband`, they are what would alias or image into the passband.
        """
        return bands.stopbands(self)


def _read(key: str, value: object) -> object:
    if key not in KEYS:
        raise InputError(f"{key:.60} is not a key; {suggestion(key, [*KEYS, 'coefficients'])}")
    try:
        return KEYS[key].read(value)
    except BadValue as error:
        raise _refusal(key, value, error) from None


def _read_own_design(
    written: dict[str, object], given: dict[str, Any]
) -> tuple[dict[str, object], tuple[str, ...]]:
    """`sos` or `taps`, from whichever key gives the coefficients, and notes on their reading."""
    forms = [key for key in OWN_DESIGN_KEYS if key in written]
    about = {key: given[key] for key in (*_READING_KEYS, "gain") if key in given}
    if len(forms) > 1:
        raise InputError(f"{' and '.join(forms)} each give the coefficients; keep one of them")
    if not forms:
        if about:
            raise InputError(
                f"{next(iter(about))} is for your own coefficients; add coefficients, sos or taps, "
                "or remove it"
            )
        return {}, ()
    (key,) = forms
    try:
        design, notes = read_own_design(written[key], Hints(key, **about))
    except BadValue as error:
        raise _refusal(key, written[key], error) from None
    return {"sos": design.sos} if design.sos else {"taps": design.taps}, notes


def _refusal(key: str, value: object, error: BadValue) -> InputError:
    if isinstance(value, str | os.PathLike):
        return InputError(
            f"{key} = {str(value)[-_LONGEST_PATH_SHOWN:]!r:.{_LONGEST_TEXT}}: {error}"
        )
    return InputError(f"{key} = {reprlib.repr(value)}: {error}")
