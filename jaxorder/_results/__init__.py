"""What the calls return: immutable records of Python numbers and NumPy arrays.

`_api` fills in the fields. `report` has the base classes, which print, serialise and batch them,
and each other module has the results of one topic. A result supplies its text in `_view` and its
picture in `_layout`, which imports from `plots` only when a picture is asked for.
"""
