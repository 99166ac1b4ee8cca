"""The key `select`, which picks the filter from a file that holds several arrays or columns."""

from rtl_gen._spec.coefficients.contents import Array, Contents, Hints
from rtl_gen._spec.coefficients.names import Role, role_of
from rtl_gen._spec.values import BadValue

MOST_NAMES_SHOWN = 8


def selected(contents: Contents, hints: Hints) -> list[Array]:
    """The arrays that the key `select` names, by name or by number; without it, all.

    Of two that are a numerator and a denominator, the first is the numerator. Several others become
    the rows of one array. Those left out are added to `contents.unused`.

    Raises
    ------
    BadValue
        If a name is not in the file, or if a numerator would lose its denominator.
    """
    arrays = contents.arrays
    if not hints.select:
        return arrays
    if len(arrays) == 1 and arrays[0].name.lower() != hints.select[0].lower():
        rows = arrays[0].rows
        columns = range(min(map(len, rows), default=0))
        arrays = [Array("", [[row[column] for row in rows]]) for column in columns]
    chosen = []
    for wanted in hints.select:
        matches = [array for array in arrays if array.name.lower() == wanted.lower()]
        if not matches:
            matches = [array for place, array in enumerate(arrays, 1) if str(place) == wanted]
        if len(matches) != 1:
            raise BadValue(
                f"select = {wanted!r:.60} must name one of {listed(arrays)}, "
                "or give its place, from 1"
            )
        chosen.append(matches[0])
    contents.kind += f" ({', '.join(hints.select)})"
    others = [array for array in arrays if not any(array is one for one in chosen)]
    roles = [role_of(array.name) for array in chosen]
    denominators = [array for array in others if role_of(array.name) is Role.DENOMINATOR]
    if roles == [Role.NUMERATOR] and denominators and "taps" not in (hints.key, hints.format):
        raise BadValue(
            f"holds a denominator too. Name both, as in {selection(chosen + denominators[:1])}, "
            'or add format = "taps" to take the numerator alone'
        )
    if len(chosen) == 2 and set(roles) == {Role.NUMERATOR, Role.DENOMINATOR}:
        chosen = [chosen[0]._replace(name="b"), chosen[1]._replace(name="a")]
    elif len(chosen) > 1 and set(roles) <= {Role.UNKNOWN, Role.TAPS, Role.SECTIONS}:
        chosen = [Array("", [array.flat for array in chosen])]
    for array in others:
        role = role_of(array.name)
        # Sections are incomplete without their scale values.
        belongs = role is Role.SCALE and Role.SECTIONS in roles and role not in roles
        if belongs or role is Role.POST_SHIFT:
            chosen.append(array)
        elif array.name:
            contents.unused.append(array.name)
    return chosen


def selection(arrays: list[Array]) -> str:
    """The line of a specification that selects these arrays."""
    names = [f'"{array.name[:40]}"' if array.name else "1" for array in arrays]
    return f"select = {names[0]}" if len(names) == 1 else f"select = [{', '.join(names)}]"


def listed(arrays: list[Array]) -> str:
    """The names of the arrays, for a message. Those with none get their places."""
    names = [array.name[:40] or str(place) for place, array in enumerate(arrays, 1)]
    if len(names) > MOST_NAMES_SHOWN:
        names[MOST_NAMES_SHOWN:] = ["…"]
    return ", ".join(names)
