"""Reading what users pass as samples, with errors that name the argument and the cause.

`inputs.read` wraps each argument in a `Sample` (`groups` splits a collection of them, and `tables`
cuts them from a table). `rows` converts each field with `columns`, and checks it. `rules`, `pairs`,
`surveys` and `precision` then check and align the samples together. The result is `Inputs`, whose
stacks hold the `DataSets` that every procedure takes. Nothing here imports JAX.
"""

from .groups import named_groups
from .inputs import Inputs, Stack, read, read_groups, read_lifetimes, read_two
from .sample import Sample, named

__all__ = [
    "Inputs",
    "Sample",
    "Stack",
    "named",
    "named_groups",
    "read",
    "read_groups",
    "read_lifetimes",
    "read_two",
]
