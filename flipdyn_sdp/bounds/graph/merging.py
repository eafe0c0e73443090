"""Merging the second moments that reach a stage into a few, which become its aims."""

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from ..settings import MEANS_STEPS, SAME_MOMENTS, SEEDING_POINTS
from .aims import CostMetric
from .nodes import greatest, mirrored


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
    points = finite_part(points)
    labels, signs = _nearest(points, _seeds(points, mass, most))
    for _ in range(MEANS_STEPS - 1):
        labels, signs = _nearest(points, _means(points * signs[:, None], mass, labels))
    folded = np.where(signs[:, None, None] < 0, mirrored(moments), moments)
    return _sums(folded.reshape(len(folded), -1), labels).reshape(-1, *moments.shape[1:])


def _seeds(points: Array, mass: Array, most: int) -> Array:
    """Centres that lie far apart: the worst point of each poor cluster seeds another."""
    if len(points) > SEEDING_POINTS * most:  # an even sample, which favours the light points
        odds = np.sqrt(mass)
        marks = np.floor(np.cumsum(odds) * (SEEDING_POINTS * most / odds.sum()) + 0.5)
        counts = np.diff(marks, prepend=0)
        points, mass = points[counts > 0], (odds * counts)[counts > 0]
    centres, squares = points[[mass.argmax()]], (points**2).sum(axis=1)
    for _ in range(most):
        labels, signs = _nearest(points, centres)
        centres = _means(points * signs[:, None], mass, labels)
        errors = mass * ((points * signs[:, None] - centres[labels]) ** 2).sum(axis=1)
        totals, order = np.bincount(labels, errors), np.argsort(errors)
        poor = np.argsort(-totals)[: most - len(totals)]
        poor = poor[totals[poor] > max(totals.mean() / 2, SAME_MOMENTS * (mass @ squares))]
        if not len(poor):
            break
        worst = np.zeros(len(totals), dtype=np.intp)
        worst[labels[order]] = order
        centres = np.vstack([centres, points[worst[poor]]])
    return centres


def _nearest(points: Array, centres: Array) -> tuple[Array, Array]:
    """Each point's centre, counting only those that have any, and its sign there."""
    both = np.c_[np.r_[centres, -centres], np.tile((centres**2).sum(axis=1) / -2, 2)]
    is_mirrored, labels = np.divmod(
        greatest(np.c_[points, np.ones(len(points))], both), len(centres)
    )
    return np.cumsum(np.bincount(labels) > 0)[labels] - 1, 1.0 - 2 * is_mirrored


def _means(points: Array, mass: Array, labels: Array) -> Array:
    return _sums(points * mass[:, None], labels) / np.bincount(labels, mass)[:, None]


def _sums(rows: Array, labels: Array) -> Array:
    places = labels[:, None] * rows.shape[1] + np.arange(rows.shape[1])
    return np.bincount(places.ravel(), rows.ravel()).reshape(-1, rows.shape[1])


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
