"""Reading what users pass as samples, with errors that name the argument and the cause."""

from .data import Inputs, Stack, named_groups, read, read_groups, read_lifetimes, read_two

__all__ = ["Inputs", "Stack", "named_groups", "read", "read_groups", "read_lifetimes", "read_two"]
