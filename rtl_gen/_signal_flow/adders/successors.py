"""The values that one adder makes from those made so far, in compiled code.

All values are positive and odd, since signs and shifts cost nothing. The values made so far are the
first `count` of the array `made`, and their *successors* are those one adder away. Successors are
held as a bit set, `marks`. Where the values are too long for each to have a bit, they are hashed,
and a marked value is confirmed by arithmetic.
"""

from rtl_gen._base.compiled import subroutine

from .table import Integers

_WORD_BITS = 64  # of one element of `marks`
_WORD_SHIFT = 6  # its logarithm
_HASH_MULTIPLIER = 0x2545F4914F6CDD1D  # that of the xorshift* generator
_HASH_MASK = (1 << 31) - 1

compiled = subroutine(allocates=False, error_model="numpy")


@compiled
def hashed(value: int) -> int:
    """31 bits that depend on all bits of the value."""
    return ((value * _HASH_MULTIPLIER) >> 32) & _HASH_MASK


@compiled
def list_neighbours(value: int, made: Integers, count: int, limit: int, out: Integers) -> int:
    """List in `out` what one adder makes of `value` and a made one, and return how many.

    The relation is symmetric: one adder also makes `value` of each of these and a made one.
    """
    size = 0
    for index in range(count):
        other = made[index]
        out[size] = odd_part_of(value + other)
        out[size + 1] = _odd_difference(value, other)
        size += 2
        shifted, plain = value, other
        for _ in range(2):
            shifted *= 2
            while shifted - plain < limit:
                out[size] = abs(shifted - plain)
                out[size + 1] = shifted + plain
                size += 2 if shifted + plain < limit else 1
                shifted *= 2
            shifted, plain = other, value
    return size


@compiled
def list_sources(value: int, made: Integers, count: int, limit: int, out: Integers) -> int:
    """List the values from which one adder makes `value`, and return how many.

    They are its neighbours, and its quotients by a factor 2**k ± 1.
    """
    size = list_neighbours(value, made, count, limit, out)
    power = 4
    while power <= value + 1:
        for factor in range(power - 1, power + 2, 2):
            if value % factor == 0:
                out[size] = value // factor
                size += 1
        power *= 2
    return size


@compiled
def mark_successors(
    made: Integers, count: int, marks: Integers, limit: int, scratch: Integers
) -> int:
    """Mark the successors that the last of the `count` made values adds, and return the work."""
    size = list_neighbours(made[count - 1], made, count, limit, scratch)
    for index in range(size):
        bit = _bit_of(scratch[index], marks, limit)
        marks[bit >> _WORD_SHIFT] |= 1 << (bit & (_WORD_BITS - 1))
    return size


@compiled
def is_successor(value: int, marks: Integers, made: Integers, count: int, limit: int) -> bool:
    """Whether one adder makes `value` from the made values, whose successors must be marked."""
    bit = _bit_of(value, marks, limit)
    if (marks[bit >> _WORD_SHIFT] >> (bit & (_WORD_BITS - 1))) & 1 == 0:
        return False
    return _has_bit_for_each(marks, limit) or one_adder_makes(value, made, count)


@compiled
def _has_bit_for_each(marks: Integers, limit: int) -> bool:
    """Whether the set is large enough for all odd values below the limit."""
    return limit <= 2 * _WORD_BITS * len(marks)


@compiled
def _bit_of(value: int, marks: Integers, limit: int) -> int:
    if _has_bit_for_each(marks, limit):
        return value >> 1
    return hashed(value) & (_WORD_BITS * len(marks) - 1)


@compiled
def one_adder_makes(value: int, made: Integers, count: int) -> bool:
    for index in range(count):
        first = made[index]
        # With `first` unshifted, the other operand is one of these two, shifted.
        below, above = _odd_difference(value, first), odd_part_of(value + first)
        for other in range(count):
            second = made[other]
            if (second == below) | (second == above):
                return True
            # With neither shifted, the even result drops its zeros.
            if other < index and (odd_part_of(first + second) == value) | (
                _odd_difference(first, second) == value
            ):
                return True
    return False


@compiled
def odd_part_of(value: int) -> int:
    while value & 1 == 0:
        value >>= 1
    return value


@compiled
def _odd_difference(first: int, second: int) -> int:
    """The odd part of the difference; 1, which is always made, for equal values."""
    return odd_part_of(max(abs(first - second), 1))
