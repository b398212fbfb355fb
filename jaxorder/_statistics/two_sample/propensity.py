"""Inverse probability weights, from a logistic model of which sample a row belongs to.

If women are 3 of the 4 rows of x and 1 of the 4 rows of y, a woman is in x with the probability
3/4. She weighs 4/3 in x and 4 in y, and a man the reverse, so both samples become half women.

The model is written in the log odds of each row's *own* sample, so that nothing changes when the
samples are swapped. A row's weight is then 1 + exp(-log odds) if the target is both samples, 1 if
it is the row's sample, and exp(-log odds) if it is the other.

This module fits the data as they were observed. `designs/refitted.py` fits each resample.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import AnyArray, namespace
from ..._data.covariates import Covariate
from ..._data.sample import DataSets
from ..._messages import quoted, some

MOST_STEPS, SAFE_MOVE = 60, 1.75
_CERTAIN = 15  # Past these log odds, a row no longer bends the likelihood.
_LARGEST_LOG_ODDS = 30
_CONVERGED = 1e-10  # the squared length of a step, in standard errors
_COLLINEAR = 1e-10  # the share of a column's variance that the columns before it leave


@dataclass(frozen=True)
class Adjustment:
    """One sample's part of the fitted model. It takes the place of `Fields.covariates`."""

    covariates: Sequence[Covariate]
    terms: np.ndarray  # (data sets, rows, terms): the numbers, and an indicator for each level
    is_kept: np.ndarray  # (data sets, terms): neither constant nor collinear
    # (data sets, rows, coefficients): the log odds' derivatives, in coordinates in which the
    # observed information is the identity.
    basis: np.ndarray
    log_odds: np.ndarray  # (data sets, rows)
    sampling_weights: np.ndarray  # (data sets, rows), with the mean 1 over both samples
    is_weighted: bool  # whether the user gave them
    # Whether the target population includes this sample, and whether it includes the other.
    in_target: tuple[bool, bool]
    position: int  # 0 or 1: where the sample stands in the resamples, even if a report swaps it

    def __getitem__(self, sets: slice) -> "Adjustment":
        arrays = {name: a[sets] for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    @property
    def factors(self) -> np.ndarray:
        return balancing_weights(self.log_odds, *self.in_target)

    @property
    def owners(self) -> np.ndarray:
        """The number of each term's covariate. Shape (terms,)."""
        return np.repeat(range(len(self.covariates)), [_width(c) for c in self.covariates])


def balancing_weights(log_odds: AnyArray, this: AnyArray, other: AnyArray) -> AnyArray:
    """`this` and `other` say whether the target includes the row's sample and the other one."""
    xp = namespace(log_odds)
    return this + other * xp.exp(-xp.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))


def largest_move(log_odds: AnyArray, step: AnyArray, weights: AnyArray, axis: int) -> AnyArray:
    """The largest change of the log odds, among the rows that bend the likelihood."""
    xp = namespace(step)
    matters = (weights > 0) & (xp.minimum(log_odds, log_odds + step) < _CERTAIN)
    return xp.where(matters, abs(step), 0).max(axis=axis, keepdims=True)


def damping(move: AnyArray) -> AnyArray:
    """The share of a Newton step to take, so that the likelihood rises.

    A row's curvature changes at most by the factor exp(move). So a whole step is safe for a move
    under 1.79, and the share log(1 + move) / move is safe for any.
    """
    xp = namespace(move)
    return xp.where(move < SAFE_MOVE, 1, xp.log1p(move) / xp.maximum(move, 1))


def adjusted(
    samples: DataSets,
    covariates: Sequence[Covariate],
    arguments: Sequence[str],
    targeted: Sequence[bool],
) -> DataSets:
    """Fit the model, and multiply the samples' weights by the balancing weights.

    `targeted` says for each sample whether it is part of the target population.
    """
    m = samples.sizes[0]
    table = np.concatenate([fields.covariates for fields in samples.fields], axis=1)
    _require_overlap(table[:, :m], table[:, m:], covariates, arguments)
    terms = np.concatenate([_terms(table[..., j], c) for j, c in enumerate(covariates)], axis=-1)
    weights = np.ones(table.shape[:2])
    if is_weighted := samples.has("weights"):
        weights = np.hstack([fields.weights for fields in samples.fields])
        weights = weights / weights.max(axis=1, keepdims=True)
        weights /= weights.mean(axis=1, keepdims=True)

    centred = (terms - terms[:, :1]) / np.maximum(np.ptp(terms, axis=1, keepdims=True), 1e-300)
    centred -= centred.mean(axis=1, keepdims=True)
    basis, is_kept = _orthonormal(np.insert(centred, 0, 1, axis=-1), weights)
    basis = basis[..., is_kept.any(axis=0)]
    basis[:, m:] *= -1
    log_odds = _maximise(basis, weights)
    if log_odds is None:
        raise ValueError(
            f"a combination of the covariates {some(quoted(c.name) for c in covariates)} separates "
            "the samples perfectly, so some rows have no counterpart in the other sample; use "
            "fewer covariates, or keep only the rows where the samples overlap"
        )
    missed = _chance_of_other(log_odds)
    basis, _ = _orthonormal(basis, weights * missed * (1 - missed))

    fields = []
    for i, rows in enumerate((slice(m), slice(m, None))):
        arrays = terms[:, rows], is_kept[:, 1:], basis[:, rows], log_odds[:, rows], weights[:, rows]
        part = Adjustment(covariates, *arrays, is_weighted, (targeted[i], targeted[1 - i]), i)
        balanced = part.sampling_weights * part.factors
        fields.append(samples.fields[i]._replace(weights=balanced, covariates=part))
    return samples._replace(fields=tuple(fields)).caching()


def _width(covariate: Covariate) -> int:
    return 1 if covariate.levels is None else len(covariate.levels)


def _terms(column: np.ndarray, covariate: Covariate) -> np.ndarray:
    """A number as it is, or the indicators of a category. Shape (data sets, rows, terms)."""
    column = column[..., None]
    return column if covariate.levels is None else 1.0 * (column == np.arange(_width(covariate)))


def _require_overlap(
    x: np.ndarray, y: np.ndarray, covariates: Sequence[Covariate], arguments: Sequence[str]
) -> None:
    """Refuse a covariate that alone separates the samples. Shapes (data sets, rows, covariates)."""
    for j, (name, levels) in enumerate(covariates):
        for (first, second), (one, other) in (((x, y), arguments), ((y, x), arguments[::-1])):
            ours, theirs = first[..., j], second[..., j]
            start = f"the covariate {quoted(name)} separates the samples perfectly: "
            if levels is None:
                high, low = ours.max(axis=1), theirs.min(axis=1)
                for i in np.flatnonzero((high <= low) & (ours.min(axis=1) < theirs.max(axis=1))):
                    raise ValueError(
                        start + f"it is at most {high[i]:g} in " + one + f" and at least {low[i]:g}"
                        " in " + other + ". No weights can balance it"
                    )
                continue
            offset = len(levels) * np.arange(len(ours))[:, None]
            if len(alone := np.setdiff1d(ours + offset, theirs + offset)):
                found = some(
                    (quoted(levels[i]) for i in np.unique(alone.astype(int) % len(levels))), 5
                )
                raise ValueError(
                    start + one + f" has rows with {found} and " + other + " has none. Merge such "
                    "categories with others, or leave their rows out"
                )


def _information(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (basis * weights[..., None]).mT @ basis


def _orthonormal(columns: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gram-Schmidt on (data sets, rows, columns), which turns a redundant column into zeros.

    Also return which columns are kept, as (data sets, columns).
    """
    gram = _information(columns, weights)
    change = np.zeros_like(gram)
    for j in range(gram.shape[1]):
        residual = -change @ (change.mT @ gram[..., j : j + 1])
        residual[:, j] += 1
        square = residual.mT @ gram @ residual
        is_new = square > _COLLINEAR * gram[:, j : j + 1, j : j + 1]
        change[..., j : j + 1] = residual / np.sqrt(np.where(is_new, square, np.inf))
    # Unlike a matrix product, this rounds equal rows alike, so they tie when they are sorted.
    return np.einsum("drj,djk->drk", columns, change), np.asarray(change.any(axis=1))


def _chance_of_other(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(np.minimum(log_odds, 700)))


def _maximise(basis: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """The fitted log odds, (data sets, rows), or None if a likelihood has no maximum."""
    log_odds, identity = np.zeros(weights.shape), np.eye(basis.shape[-1])
    is_unused = ~basis.any(axis=1, keepdims=True)
    for _ in range(2 * MOST_STEPS):
        missed = _chance_of_other(log_odds)
        score = basis.mT @ (weights * missed)[..., None]
        information = _information(basis, weights * missed * (1 - missed))
        direction = np.linalg.solve(information + identity * (is_unused + 1e-16), score)
        step = np.einsum("drk,dk->dr", basis, direction[..., 0])
        log_odds += step * damping(largest_move(log_odds, step, weights, axis=1))
        if np.max(score.mT @ direction) < _CONVERGED:
            # Under separation the likelihood levels off, but the steps do not shrink.
            return log_odds if np.all(abs(step) < 0.01 * np.maximum(log_odds / 100, 1)) else None
    return None
