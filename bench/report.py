"""Markdown tables, and the choice of a command's parts."""

import argparse
import inspect
import os
import platform
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def run_parts(
    description: str | None, parts: dict[str, Callable[[], None]], *, introduce: bool = False
) -> None:
    """With `introduce`, each part's docstring stands above its tables."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part called {', '.join(unknown)}")
    import jax

    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, {jax.devices()}")
    print(f"Python {platform.python_version()}, {packages}\n")
    for name in chosen:
        print(f"## {name}\n")
        if introduce and (text := inspect.getdoc(parts[name])):
            print(f"{text}\n")
        parts[name]()
