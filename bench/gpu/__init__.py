"""Compiling for a GPU without one, and checking the results where there is one."""
