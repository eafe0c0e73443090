"""Merging the second moments that reach a stage into a few, which become its aims."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from ..settings import MEANS_STEPS, SAME_MOMENTS
from .aims import CostMetric
from .nodes import mirrored


def groups(moments: Array, metric: CostMetric, delta: Array, most: int) -> Array:
    """Rows of 0 and 1 that sum the moments into at most `most`.

    It merges the pair that is nearest by Ward's measure, mass times squared distance, and repeats.
    """
    if len(moments) == 1 or most == 1:
        return np.ones((1, len(moments)))
    mass = metric.sizes(moments)
    mass = mass / (mass.sum() + UNDERFLOW) + 1e-200
    costs = _distances(moments, metric, delta)
    costs /= 1 / mass + 1 / mass[:, None]
    np.fill_diagonal(costs, np.inf)
    members, nearest, rows = np.eye(len(mass)), costs.argmin(axis=1), np.arange(len(mass))
    for left in range(len(mass), 1, -1):
        j = nearest[i := costs[rows, nearest].argmin()]
        if left <= most and costs[i, j] > SAME_MOMENTS:
            break
        # The update of Lance and Williams.
        row = (mass[i] + mass) * costs[i] + (mass[j] + mass) * costs[j] - mass * costs[i, j]
        costs[i] = costs[:, i] = row / (mass[i] + mass[j] + mass)
        costs[j] = costs[:, j] = costs[i, i] = np.inf
        members[i], mass[i] = members[i] + members[j], mass[i] + mass[j]
        members[j], stale = 0, (nearest == i) | (nearest == j)
        nearest[stale] = costs[stale].argmin(axis=1)  # a merger brings nothing else nearer
        nearest[j] = j
    return members[members.any(axis=1)]


def clustered(moments: Array, weight: Array, most: int) -> Array:
    """Moments of (x, 1), merged by k-means on their means. It is far quicker for thousands.

    A moment and its mirror image count as one. Distances are measured by the form `weight`.
    """
    moments = moments[keep] if (keep := moments[:, -1, -1] > UNDERFLOW).any() else moments[:1]
    if len(moments) == 1:
        return moments
    mass = moments[:, -1, -1]
    values, vectors = np.linalg.eigh(weight[:-1, :-1])
    points = moments[:, -1, :-1] / mass[:, None] @ (vectors * np.sqrt(np.maximum(values, 0)))
    labels, signs = _nearest_centres(finite_part(points), mass, most)
    folded = np.where(signs[:, None, None] < 0, mirrored(moments), moments)
    return _sums(folded.reshape(len(folded), -1), labels).reshape(-1, *moments.shape[1:])


def _nearest_centres(points: Array, mass: Array, most: int) -> tuple[Array, Array]:
    """Each point's centre, and its sign there. The worst point of a poor cluster seeds the next."""
    centres, squares, steps = points[[mass.argmax()]], (points**2).sum(axis=1), 0.0
    while True:
        nearness = np.abs(points @ centres.T)
        nearness -= (centres**2).sum(axis=1) / 2
        labels = nearness.argmax(axis=1)
        errors = mass * np.maximum(squares - 2 * nearness[np.arange(len(mass)), labels], 0)
        signs = np.where((points * centres[labels]).sum(axis=1) < 0, -1.0, 1.0)
        labels = np.cumsum(np.bincount(labels) > 0)[labels] - 1  # without the empty clusters
        totals = np.bincount(labels, errors)
        poor = np.argsort(-totals)[: most - len(totals)]
        poor = poor[totals[poor] > max(totals.mean() / 2, SAME_MOMENTS * (mass @ squares))]
        steps += 1 if len(poor) else most / MEANS_STEPS
        if steps > most:
            return labels, signs
        centres = (
            _sums(points * (signs * mass)[:, None], labels) / np.bincount(labels, mass)[:, None]
        )
        if len(poor):
            worst, order = np.zeros(len(totals), dtype=np.intp), np.argsort(errors)
            worst[labels[order]] = order
            centres = np.vstack([centres, points[worst[poor]]])


def _sums(rows: Array, labels: Array) -> Array:
    order = np.argsort(labels, kind="stable")
    return np.add.reduceat(rows[order], np.r_[0, np.cumsum(np.bincount(labels))[:-1]])


def _distances(moments: Array, metric: CostMetric, delta: Array) -> Array:
    """Squared, between the moments at unit size: plainly, and also in the metric of |Δ|."""
    values, vectors = np.linalg.eigh(finite_part(congruence(metric.inverse, delta)))
    root = vectors * np.sqrt(np.abs(values) / (np.abs(values).max() + UNDERFLOW))
    whitened, gram = metric.whitened(moments), np.zeros((len(moments),) * 2)
    for stack in (whitened, congruence(root, whitened)):
        points = stack.reshape(len(stack), -1)
        points = points / (np.linalg.norm(points, 1, axis=1, keepdims=True) + UNDERFLOW)
        points /= np.linalg.norm(points, axis=1, keepdims=True) + UNDERFLOW
        gram += finite_part(points @ points.T)
    return np.maximum(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, 0)
