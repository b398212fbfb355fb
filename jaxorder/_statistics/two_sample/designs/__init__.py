"""How a resample is drawn: rows, pairs, surveys, blocks, signs and permutations.

A design's `prepare` gives each row its sampling unit, and its `draw` returns a `Draw`, the count of
each row in each resample. A new design is a subclass of `Design`, an entry in `methods`, and a
NumPy twin in `reference`.
"""
