"""Measurements for the manual: `python -m bench.speed`, `bench.papers` and `bench.levels`."""
