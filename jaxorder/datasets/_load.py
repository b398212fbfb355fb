"""Read a bundled CSV file into columns of integers, floats or text."""

import csv
from importlib import resources

import numpy as np

Columns = dict[str, np.ndarray]


def load(name: str) -> Columns:
    text = resources.files(__package__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    return {
        head: _typed(cells) for head, *cells in zip(*csv.reader(text.splitlines()), strict=True)
    }


def _typed(cells: list[str]) -> np.ndarray:
    for kind in (int, float):
        try:
            return np.array([kind(cell) for cell in cells])
        except ValueError:
            continue
    return np.array(cells)
