"""What `result.plot()` draws. The only part of the package that needs matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        'plots need matplotlib, from the "plot" extra: run pip install ".[plot]" in the checkout '
        "of jaxorder"
    ) from error

from .figure import plot

__all__ = ["plot"]
