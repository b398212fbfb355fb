"""Six small published data sets. Each loader returns a dict of NumPy columns.

>>> from jaxorder import datasets
>>> len(datasets.wages()["wage"])
534
"""

from . import _load

__all__ = [
    "air_conditioning",
    "generator_fans",
    "intelligence",
    "lung_cancer",
    "tooth_growth",
    "wages",
]


def air_conditioning() -> _load.Columns:
    """24 times between failures of one aircraft's air conditioning, in `hours`.

    Source: Proschan (1963).
    """
    return _load.load("air_conditioning")


def generator_fans() -> _load.Columns:
    """The service `hours` of 70 fans; `failed` is 0 where the time is censored.

    Source: Nelson (1982).
    """
    return _load.load("generator_fans")


def intelligence() -> _load.Columns:
    """The Wechsler `score` of 15 men, by `age` group.

    Source: as reproduced by Alvo (2008) and Zhang (2026).
    """
    return _load.load("intelligence")


def lung_cancer() -> _load.Columns:
    """The survival in `days` of 137 patients, with `celltype` and `treatment`; `died` is 0 where
    the time is censored.

    Source: the Veterans' Administration trial, in Kalbfleisch and Prentice (1980).
    """
    return _load.load("lung_cancer")


def tooth_growth() -> _load.Columns:
    """Odontoblast `length` in 60 guinea pigs, by `dose` of vitamin C and `supplement`.

    Source: Crampton (1947), in Bliss (1952).
    """
    return _load.load("tooth_growth")


def wages() -> _load.Columns:
    """The hourly `wage` in dollars of 534 workers, with `union`, `gender`, `occupation`, `region`.

    Source: the US Current Population Survey of May 1985, as sampled by Berndt (1991).
    """
    return _load.load("wages")
