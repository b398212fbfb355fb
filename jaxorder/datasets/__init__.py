"""Six small published data sets. Each loader returns a dict of NumPy columns.

>>> from jaxorder import datasets
>>> len(datasets.wages()["wage"])
534
"""

import csv
from importlib import resources

import numpy as np

__all__ = [
    "air_conditioning",
    "generator_fans",
    "intelligence",
    "lung_cancer",
    "tooth_growth",
    "wages",
]


def air_conditioning() -> dict[str, np.ndarray]:
    """24 times between failures of one aircraft's air conditioning, in `hours`.

    Source: Proschan (1963).
    """
    return _load("air_conditioning")


def generator_fans() -> dict[str, np.ndarray]:
    """The service `hours` of 70 fans; `failed` is 0 where the time is censored.

    Source: Nelson (1982).
    """
    return _load("generator_fans")


def intelligence() -> dict[str, np.ndarray]:
    """The Wechsler `score` of 15 men, by `age` group.

    Source: as reproduced by Alvo (2008) and Zhang (2026).
    """
    return _load("intelligence")


def lung_cancer() -> dict[str, np.ndarray]:
    """The survival in `days` of 137 patients, with `celltype` and `treatment`; `died` is 0 where
    the time is censored.

    Source: the Veterans' Administration trial, in Kalbfleisch and Prentice (1980).
    """
    return _load("lung_cancer")


def tooth_growth() -> dict[str, np.ndarray]:
    """Odontoblast `length` in 60 guinea pigs, by `dose` of vitamin C and `supplement`.

    Source: Crampton (1947), in Bliss (1952).
    """
    return _load("tooth_growth")


def wages() -> dict[str, np.ndarray]:
    """The hourly `wage` in dollars of 534 workers, with `union`, `gender`, `occupation`, `region`.

    Source: the US Current Population Survey of May 1985, as sampled by Berndt (1991).
    """
    return _load("wages")


def _load(name: str) -> dict[str, np.ndarray]:
    text = resources.files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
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
