"""Gates as a Python function on constant bits, twenty times as fast as `Function`."""

from collections.abc import Callable, Collection, Iterator, Sequence

from rtl_gen._toolchain.proof.gates import FALSE, MAJORITY, MUX, TABLE, TRUE, XOR, Gates, Word

_FORMULAS = {
    XOR: "{0} ^ {1} ^ {2}",
    MAJORITY: "{0} & {1} | {2} & ({0} | {1})",
    MUX: "{0} & {1} | ~{0} & {2}",
}


def compiled(
    gates: Gates,
    arguments: Sequence[int],
    results: Sequence[int],
    high: int = 1,
    varying: Collection[int] = (),
) -> Callable[..., bytes] | None:
    """The results as a function of the arguments; None if they depend on any other variable.

    Each bit that is set in `high` is a case of its own. Only the arguments `varying` may differ
    between the cases, and if one of those reaches the address of a ROM, the result is None too.
    """

    def text(literal: int) -> str:
        if literal <= TRUE:
            return str(high * literal)
        return f"(g{literal >> 1} ^ {high})" if literal & 1 else f"g{literal >> 1}"

    def statements(gate: int) -> Iterator[str]:
        kind, inputs = gates.definitions[gate][0], gates.inputs(gate)
        if kind != TABLE:
            yield f"g{gate} = " + _FORMULAS[kind].format(*map(text, inputs))
            return
        if inputs not in addresses:
            addresses[inputs] = f"address{gate}"
            bits = (f"({text(bit)} & 1) << {place}" for place, bit in enumerate(inputs))
            yield f"address{gate} = {' | '.join(bits)}"
        yield f"g{gate} = {high} * ({gates.definitions[gate][1]:#x} >> {addresses[inputs]} & 1)"

    addresses: dict[Word, str] = {}
    known = {FALSE, *(argument >> 1 for argument in arguments)}
    varies = {argument >> 1 for argument in varying}
    lines: list[str] = []
    for gate in gates.cone(results):
        if gate in known:
            continue
        if not gates.definitions[gate]:
            return None
        if any(bit >> 1 in varies for bit in gates.inputs(gate)):
            if gates.definitions[gate][0] == TABLE:
                return None
            varies.add(gate)
        lines += statements(gate)
    lines.append(f"return bytes([{', '.join(map(text, results))}])")
    # The text is made of numbers alone: nothing of the Verilog's own text enters it.
    namespace: dict[str, Callable[..., bytes]] = {}
    exec("\n    ".join([f"def logic({', '.join(map(text, arguments))}):", *lines]), namespace)
    return namespace["logic"]
