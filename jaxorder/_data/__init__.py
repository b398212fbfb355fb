"""Reading what users pass as samples, with errors that name the argument and the cause."""

from .groups import named_groups
from .inputs import Inputs, read, read_groups, read_lifetimes, read_two
from .sample import Sample, named
from .stacks import Stack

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
