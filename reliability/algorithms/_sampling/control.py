"""A quadratic fit of g as a control variate, which saves calls where a fine estimate is asked for.

The fit classifies many samples at no call. A random part of them is run as well, and corrects its mistakes.
So the estimate is unbiased however wrong the fit is, and only its variance gains from a good one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from reliability._base.arrays import Array, Mask

_MOST_FOR_PRODUCTS = 24  # Variables. With more, the fit has squares only, since it would lack the runs.
_RUNS_PER_TERM = 4  # Fewer leave the fit as uncertain as what it is to explain.
_MOST_REGIONS = 8  # Each has a fit of its own.
_LEAST_GAIN = 2.5  # In variance. Less would not repay the samples that the new round discards.
_MOST_DRAWS = 24  # For each run. Each draw costs about as much time as a fast model does.
_DOUBTFUL = 3.0  # So many errors of the fit from the edge, a sample may fail though the fit says not.


@dataclass(frozen=True)
class ControlVariate:
    """One in ``draws`` samples is run, and more of those that are heavier than usual."""

    centres: Array
    coefficients: Array
    error: float
    draws: int
    log_usual_weight: float

    @classmethod
    def fitted(cls, u: Array, margins: Array, log_weights: Array, centres: Array) -> "ControlVariate | None":
        """From runs of the density, with one quadratic around each centre. None if it would gain little."""
        known = np.isfinite(margins)
        u, margins, log_weights = u[known], margins[known], log_weights[known]
        fails = margins <= 0
        if not (fails.any() and 0 < len(centres) <= _MOST_REGIONS):
            return None
        log_usual = (
            np.log(np.exp(log_weights[fails] - log_weights[fails].max()).mean()) + log_weights[fails].max()
        )
        weights = np.exp(np.minimum(log_weights - log_usual, 30))
        scale = np.median(np.abs(margins[fails]))
        # The fit need only be good on the edge, and where that has probability.
        relevance = np.minimum(weights, 1) / (1 + (margins / (scale or np.inf)) ** 2)
        owners, coefficients, left_out = _nearest(u, centres), [], np.full(len(u), np.inf)
        for index, centre in enumerate(centres):
            rows = owners == index
            fit, left_out[rows] = _least_squares(_terms(u[rows] - centre), margins[rows], relevance[rows])
            coefficients.append(fit)
        wrong = (left_out <= 0) != fails
        plain = (weights[fails] ** 2).sum() - weights[fails].sum() ** 2 / len(u)
        # Heavy samples are run more often, so their mistakes count by their weight and not by its square.
        gain = plain / (weights[wrong] @ np.minimum(weights[wrong], np.where(fails[wrong], np.inf, 1)) + 2)
        if not gain > _LEAST_GAIN:
            return None
        fitted = np.isfinite(left_out)
        error = np.sqrt(np.average((left_out - margins)[fitted] ** 2, weights=relevance[fitted]))
        return cls(centres, np.array(coefficients), error, int(min(2 * gain, _MOST_DRAWS)), log_usual)

    def margins(self, u: Array) -> Array:
        owners, margins = _nearest(u, self.centres), np.empty(len(u))
        for index, (centre, fit) in enumerate(zip(self.centres, self.coefficients, strict=True)):
            rows = owners == index
            margins[rows] = _value(fit, u[rows] - centre)
        return margins

    def doubtful(self, margins: Array) -> Mask:
        """Which samples may fail, for all that the fit knows."""
        return margins < _DOUBTFUL * self.error

    def log_chances(self, margins: Array, log_weights: Array) -> Array:
        """ln of the probability that each sample is run."""
        excess = np.where(self.doubtful(margins), log_weights - self.log_usual_weight - 1, 0)
        return np.clip(excess, 0, np.log(self.draws)) - np.log(self.draws)


def _nearest(u: Array, centres: Array) -> np.ndarray:
    """The centre whose tangent plane each point is nearest to, or farthest beyond."""
    lengths = np.maximum(np.linalg.norm(centres, axis=1), 1e-12)
    return (u @ centres.T / lengths - lengths).argmax(axis=1)


def _terms(x: Array) -> Array:
    first, second = np.triu_indices(x.shape[1] * (x.shape[1] <= _MOST_FOR_PRODUCTS), 1)
    return np.column_stack([np.ones(len(x)), x, x * x, x[:, first] * x[:, second]])


def _value(fit: Array, x: Array) -> Array:
    """``_terms(x) @ fit``, without the terms."""
    constant, linear, squares, products = np.split(fit, 1 + x.shape[1] * np.arange(3))
    if not len(products):
        return constant + x @ linear + (x * x) @ squares
    matrix = np.diag(squares)
    matrix[np.triu_indices(x.shape[1], 1)] = products
    return constant + np.einsum("ij,ij->i", x @ matrix + linear, x)


def _least_squares(terms: Array, margins: Array, weights: Array) -> tuple[Array, Array]:
    """The coefficients, and each margin as a fit without it predicts it. Too few runs predict no failure."""
    count = terms.shape[1]
    if len(terms) < _RUNS_PER_TERM * count or not weights.any():
        return np.append(np.inf, np.zeros(count - 1)), np.full(len(terms), np.inf)
    weighted = terms * weights[:, None]
    normal = weighted.T @ terms
    solved = linalg.solve(
        normal + 1e-9 * np.trace(normal) / count * np.eye(count), weighted.T, assume_a="pos"
    )
    fit, leverage = solved @ margins, np.einsum("ij,ji->i", terms, solved)
    return fit, margins - (margins - terms @ fit) / np.maximum(1 - leverage, 1e-3)
