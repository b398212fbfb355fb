"""The kernels of a program that XLA has compiled for a GPU, read from its text."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", re.MULTILINE | re.DOTALL)
_INSTRUCTION = re.compile(r"^\s*(?:ROOT )?%\S+ = (.*?) ([a-z-]+)\((.*)$", re.MULTILINE)
_CALLED = re.compile(r"(?:body|condition|to_apply|_computations?)=(\{[^}]*\}|%[^\s,]+)")
_ARRAY = re.compile(r"\b(?:pred|[a-z]+(\d+))\[([\d,]*)\]")
_KERNELS = "fusion", "custom-call", "copy", "sort"
_CONTROL = "while", "conditional", "call"


class Kernel(NamedTuple):
    output_bytes: int
    repeats: int  # the passes of the loops around it, as far as the compiler knows them


def kernels(text: str) -> list[Kernel]:
    """List the kernels, library calls and copies of a compiled program."""
    found = _COMPUTATION.findall(text)
    bodies = {name: body for _, name, body in found}

    def within(name: str, repeats: int) -> Iterator[Kernel]:
        for output, operation, rest in _INSTRUCTION.findall(bodies[name]):
            if operation in _KERNELS:
                yield Kernel(_bytes(output), repeats)
            elif operation in _CONTROL:
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', rest)
                for called in re.findall(r"%([^\s,}]+)", " ".join(_CALLED.findall(rest))):
                    yield from within(called, repeats * (int(known[1]) if known else 1))

    return list(within(next(name for is_entry, name, _ in found if is_entry), 1))


def _bytes(types: str) -> int:
    return sum(
        int(bits or 8) // 8 * math.prod(int(n) for n in shape.split(",") if n)
        for bits, shape in _ARRAY.findall(types)
    )
