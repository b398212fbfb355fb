"""What `result.plot()` draws. This is the only part of the package that needs matplotlib.

A result passes itself to a function of `curves`, `bands`, `fit` or `studies`, which returns a
`Layout` of panels, and `figure.draw` puts these on axes. The plots never import the result classes:
`protocols` states what they read from each.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        'plots need matplotlib, from the "plot" extra: run pip install ".[plot]" in the checkout '
        "of jaxorder"
    ) from error
