"""Turning curves into few enough vertices, joined by straight lines.

A table has the points in its first row and one curve in each further row.
"""

from itertools import pairwise

import numpy as np

_SLICES = 500


def outline(table: np.ndarray, steps: str | None) -> np.ndarray:
    """The vertices to draw, with each curve's extremes among them."""
    table = table[:, _kept(table)]
    if steps is None:
        return table
    doubled = np.repeat(table, 2, axis=1)
    early, late = doubled[:, :-1], doubled[:, 1:]
    return np.vstack([late[0], early[1:]] if steps == "post" else [early[0], late[1:]])


def with_crossings(table: np.ndarray) -> np.ndarray:
    """Add a vertex wherever the last curve passes through 0, for shading to start there."""
    last = table[-1]
    before = np.flatnonzero(np.sign(last[:-1]) * np.sign(last[1:]) < 0)
    share = last[before] / (last[before] - last[before + 1])
    crossings = table[:, before] + share * (table[:, before + 1] - table[:, before])
    crossings[-1] = 0
    return np.insert(table, before + 1, crossings, axis=1)


def _kept(table: np.ndarray) -> np.ndarray:
    """The ends and extremes of each slice. Slices of equal count keep a log axis smooth too."""
    points, count = table[0], table.shape[1]
    if count <= 8 * _SLICES:
        return np.arange(count)
    by_width = np.searchsorted(points, np.linspace(points[0], points[-1], _SLICES))
    edges = np.union1d(by_width, np.linspace(0, count, _SLICES).astype(int))
    kept = [edges[:-1], edges[1:] - 1]
    for start, stop in pairwise(edges):
        part = table[1:, start:stop]
        kept += [start + part.argmin(axis=1), start + part.argmax(axis=1)]
    return np.unique(np.concatenate(kept))
