"""Inverse probability weights for one resample, by iteratively reweighted least squares."""

import numpy as np
from scipy.special import expit, log_expit

from ._collected import Collected, Counts


def rebalanced(rows: Collected, counts: Counts, targeted: tuple[bool, bool]) -> Counts:
    """Scale the counts, so that with the rows' weights they give the resample's balanced weights.

    `targeted` says whether the target population includes x, and whether it includes y.
    """
    mass = (counts[0] + counts[1]) * rows["sampling_weights"]
    held = mass > 0
    terms, in_x = rows["terms"][held], ~rows.in_y[held]
    spread = np.ptp(terms, axis=0)
    design = (terms - terms.mean(axis=0))[:, spread > 0] / spread[spread > 0]
    log_odds = _logistic(np.column_stack([np.ones(len(design)), design]), in_x, mass[held])
    balanced = np.zeros(len(rows))
    if not np.all(np.where(in_x, log_odds > 0, log_odds < 0)):  # else the fit is perfect
        p, q = expit(log_odds), expit(-log_odds)
        balanced[held] = mass[held] * (targeted[0] * p + targeted[1] * q) / np.where(in_x, p, q)
    return rows.by_sample(balanced / rows["weights"])


def _logistic(design: np.ndarray, in_x: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """The fitted log odds of belonging to x. A step is halved until the likelihood rises."""
    sign, log_odds = np.where(in_x, 1, -1), np.zeros(len(mass))
    for _ in range(200):
        residual = mass * sign * expit(-sign * log_odds)
        information = (design.T * mass * expit(log_odds) * expit(-log_odds)) @ design
        step = design @ np.linalg.lstsq(information, design.T @ residual)[0]
        if residual @ step < 1e-11:
            return log_odds + step
        while mass @ (log_expit(sign * (log_odds + step)) - log_expit(sign * log_odds)) < 0:
            step /= 2
        log_odds = log_odds + step
    return log_odds
