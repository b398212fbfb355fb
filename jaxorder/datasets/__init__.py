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
    """24 times between failures of one aircraft's air conditioning (Proschan 1963).

    Returns:
        The column `hours`.

    Example:
        >>> from jaxorder import datasets
        >>> datasets.air_conditioning()["hours"].mean().item()
        64.125
    """
    return _load.load("air_conditioning")


def generator_fans() -> _load.Columns:
    """The service of 70 generator fans, most of them still running (Nelson 1982).

    Returns:
        The columns `hours`, and `failed`, which is 0 where the time is censored.

    Example:
        >>> from jaxorder import datasets
        >>> datasets.generator_fans()["failed"].sum().item()
        12
    """
    return _load.load("generator_fans")


def inpatients() -> _load.Columns:
    """The lives of 26 psychiatric inpatients, who were watched only from their admission.

    Source: Woolson (1981), in Klein and Moeschberger (1997).

    Returns:
        The columns `entry_age`, `exit_age`, and `died`, which is 0 where the exit is censored.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.inpatients(), "exit_age", entry="entry_age", event="died")
        <Sample 'exit_age' of 26 rows, with event, entry>
    """
    return _load.load("inpatients")


def intelligence() -> _load.Columns:
    """The Wechsler scores of 15 men, as reproduced by Alvo (2008) and Zhang (2026).

    Returns:
        The columns `age`, a range of years, and `score`.

    Example:
        >>> from jaxorder import datasets, samples
        >>> list(samples(datasets.intelligence(), "score", by="age"))
        ['16-19', '20-34', '35-54', '55-69', '70+']
    """
    return _load.load("intelligence")


def lung_cancer() -> _load.Columns:
    """The survival of 137 patients in the two arms of a trial.

    Source: the Veterans' Administration trial, in Kalbfleisch and Prentice (1980).

    Returns:
        The columns `days`, `celltype`, `treatment`, and `died`, which is 0 for a censored time.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.lung_cancer(), "days", by="treatment", event="died")[1]
        <Sample 'treatment = 1' of 69 rows, with event>
    """
    return _load.load("lung_cancer")


def schools_clustered() -> _load.Columns:
    """The performance in 2000 of the 183 schools of 15 sampled districts.

    Source: the California Department of Education, as sampled by Lumley (2004).

    Returns:
        The columns `score`, `award`, the cluster `district` and the sampling `weight`.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.schools_clustered(), "score", weights="weight", clusters="district")
        <Sample 'score' of 183 rows, with weights, clusters>
    """
    return _load.load("schools_clustered")


def schools_stratified() -> _load.Columns:
    """The performance in 2000 of 200 schools, sampled within three types.

    Source: the California Department of Education, as sampled by Lumley (2004).

    Returns:
        The columns `score`, `award`, the stratum `school_type` and the sampling `weight`.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.schools_stratified(), "score", weights="weight", strata="school_type")
        <Sample 'score' of 200 rows, with weights, strata>
    """
    return _load.load("schools_stratified")


def tooth_growth() -> _load.Columns:
    """The length of odontoblasts in 60 guinea pigs (Crampton 1947, in Bliss 1952).

    Returns:
        The columns `length`, `supplement`, and `dose`, of vitamin C in milligrams a day.

    Example:
        >>> from jaxorder import datasets, samples
        >>> list(samples(datasets.tooth_growth(), "length", by="dose"))
        [0.5, 1.0, 2.0]
    """
    return _load.load("tooth_growth")


def turbine_cracks() -> _load.Columns:
    """167 turbine parts that were inspected eight times (Nelson 1982).

    Returns:
        The columns `sound_at`, `cracked_by` and `parts`: so many parts were sound on one day and
        cracked by another, which is infinite for those that never cracked.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.turbine_cracks(), "sound_at", upper="cracked_by", counts="parts")
        <Sample 'sound_at' of 9 rows, with counts, upper>
    """
    return _load.load("turbine_cracks")


def wages() -> _load.Columns:
    """The hourly wages of 534 workers.

    Source: the US Current Population Survey of May 1985, as sampled by Berndt (1991).

    Returns:
        The columns `wage` in dollars, `union`, `gender`, `occupation` and `region`.

    Example:
        >>> from jaxorder import datasets, samples
        >>> samples(datasets.wages(), "wage", by="union")["yes"]
        <Sample 'union = yes' of 96 rows>
    """
    return _load.load("wages")
