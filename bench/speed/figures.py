"""Numbers as the tables show them."""


def rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 1 else f"{rounded(1000 * seconds)} ms"


def nanoseconds(seconds_a_resample: float, size: int) -> str:
    """For each resampled observation."""
    return rounded(1e9 * seconds_a_resample / size)
