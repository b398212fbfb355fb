"""Ten small published data sets. Each loader returns a dict of NumPy columns.

>>> from jaxorder import datasets
>>> len(datasets.wages()["wage"])
534
"""

from . import _load

__all__ = [
    "air_conditioning",
    "generator_fans",
    "inpatients",
    "intelligence",
    "lung_cancer",
    "schools_clustered",
    "schools_stratified",
    "tooth_growth",
    "turbine_cracks",
    "wages",
]


def air_conditioning() -> _load.Columns:
    """24 times between failures of one aircraft's air conditioning, in `hours`.

    Source: Proschan (1963).

    Returns:
        A dict of NumPy columns, of 24 rows.

    Example:
        >>> list(air_conditioning())
        ['hours']
    """
    return _load.load("air_conditioning")


def generator_fans() -> _load.Columns:
    """The service `hours` of 70 fans; `failed` is 0 where the time is censored.

    Source: Nelson (1982).

    Returns:
        A dict of NumPy columns, of 70 rows.

    Example:
        >>> list(generator_fans())
        ['hours', 'failed']
    """
    return _load.load("generator_fans")


def inpatients() -> _load.Columns:
    """The `entry_age` and `exit_age` of 26 psychiatric inpatients; `died` is 0 where the exit is
    censored. Nobody was watched before admission, so the first is a delayed entry.

    Source: Woolson (1981), in Klein and Moeschberger (1997).

    Returns:
        A dict of NumPy columns, of 26 rows.

    Example:
        >>> list(inpatients())
        ['entry_age', 'exit_age', 'died']
    """
    return _load.load("inpatients")


def intelligence() -> _load.Columns:
    """The Wechsler `score` of 15 men, by `age` group.

    Source: as reproduced by Alvo (2008) and Zhang (2026).

    Returns:
        A dict of NumPy columns, of 15 rows.

    Example:
        >>> list(intelligence())
        ['age', 'score']
    """
    return _load.load("intelligence")


def lung_cancer() -> _load.Columns:
    """The survival in `days` of 137 patients, with `celltype` and `treatment`; `died` is 0 where
    the time is censored.

    Source: the Veterans' Administration trial, in Kalbfleisch and Prentice (1980).

    Returns:
        A dict of NumPy columns, of 137 rows.

    Example:
        >>> list(lung_cancer())
        ['days', 'died', 'celltype', 'treatment']
    """
    return _load.load("lung_cancer")


def schools_clustered() -> _load.Columns:
    """The performance `score` in 2000 of the 183 schools of 15 sampled districts, with `award`,
    the cluster `district` and the sampling `weight`.

    Source: the California Department of Education, as sampled by Lumley (2004).

    Returns:
        A dict of NumPy columns, of 183 rows.

    Example:
        >>> list(schools_clustered())
        ['score', 'award', 'district', 'weight']
    """
    return _load.load("schools_clustered")


def schools_stratified() -> _load.Columns:
    """The performance `score` in 2000 of 200 schools, with `award`, the stratum `school_type` and
    the sampling `weight`.

    Source: the California Department of Education, as sampled by Lumley (2004).

    Returns:
        A dict of NumPy columns, of 200 rows.

    Example:
        >>> list(schools_stratified())
        ['score', 'award', 'school_type', 'weight']
    """
    return _load.load("schools_stratified")


def tooth_growth() -> _load.Columns:
    """Odontoblast `length` in 60 guinea pigs, by `dose` of vitamin C and `supplement`.

    Source: Crampton (1947), in Bliss (1952).

    Returns:
        A dict of NumPy columns, of 60 rows.

    Example:
        >>> list(tooth_growth())
        ['length', 'supplement', 'dose']
    """
    return _load.load("tooth_growth")


def turbine_cracks() -> _load.Columns:
    """167 turbine parts inspected eight times: so many `parts` were `sound_at` one day and
    `cracked_by` another, which is infinite for those that never cracked.

    Source: Nelson (1982).

    Returns:
        A dict of NumPy columns, of 9 rows.

    Example:
        >>> list(turbine_cracks())
        ['sound_at', 'cracked_by', 'parts']
    """
    return _load.load("turbine_cracks")


def wages() -> _load.Columns:
    """The hourly `wage` in dollars of 534 workers, with `union`, `gender`, `occupation`, `region`.

    Source: the US Current Population Survey of May 1985, as sampled by Berndt (1991).

    Returns:
        A dict of NumPy columns, of 534 rows.

    Example:
        >>> list(wages())
        ['wage', 'union', 'gender', 'occupation', 'region']
    """
    return _load.load("wages")
