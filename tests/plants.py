"""Continuous plants that are hard to sample, and flint's exponential of them."""

import numpy as np
from flint import arb_mat, ctx


def _rotation(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def _stiff(rng, n):
    """Dense, so that the slow modes hide in the last digits of the entries."""
    Q = _rotation(rng, n)
    return Q * -(10 ** rng.uniform(-2, 10, n)) @ Q.T


def _triangular(rng, n):
    """Lags in series, from near-integrators to very fast ones, some with almost equal poles."""
    poles = -(10 ** rng.uniform(-18, 12, n))
    poles[1] = poles[0] * (1 + 2.0**-52) if rng.random() < 0.5 else -1e-17
    A = np.diag(poles) + np.triu(rng.uniform(0, 2, (n, n)), 1)
    return A.T if rng.random() < 0.5 else A


def _nearly_defective(rng, n):
    A = np.diag(rng.normal() + 10 ** rng.uniform(-16, -4, n)) + np.eye(n, k=1) * rng.uniform(1, 30)
    Q = _rotation(rng, n) if rng.random() < 0.5 else np.eye(n)
    return Q @ A @ Q.T


def _badly_scaled(rng, n):
    units = 10 ** rng.uniform(-9, 9, n)
    return rng.normal(size=(n, n)) * units[:, None] / units


def _oscillating(rng, n):
    A = rng.normal(size=(n, n)) * 10 ** rng.uniform(0, 5)
    return A - A.T - 0.01 * np.eye(n)


KINDS = {
    "stiff": _stiff,
    "triangular": _triangular,
    "nearly defective": _nearly_defective,
    "badly scaled": _badly_scaled,
    "oscillating": _oscillating,
}


def hard_plant(kind, seed):
    """A, B, dt and the mass, which one plant in three has."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    A, B = KINDS[kind](rng, n), rng.uniform(0, 1, (n, 2)) * 10 ** rng.uniform(-12, 12, 2)
    mass = None
    if seed % 3 == 2:
        mass = np.diag(10 ** rng.uniform(-6, 6, n))
        mass = mass @ (np.eye(n) + np.eye(n, k=1) / 4) if kind != "badly scaled" else mass
        A, B = mass @ A, mass @ B
    return A, B, 10 ** rng.uniform(-2, 0.5), mass


def true_flow(A, B, dt, mass=None):
    """[E, Γ], correctly rounded."""
    n, m = B.shape
    with ctx.workprec(700):
        top = arb_mat(np.hstack([A, B]).tolist()) * dt
        top = top if mass is None else arb_mat(mass.tolist()).inv() * top
        rows = arb_mat(top.tolist() + [[0] * (n + m)] * m).exp().tolist()[:n]
    assert all(entry.rad() < 1e-100 for row in rows for entry in row)
    return np.array([[float(entry) for entry in row] for row in rows])


def true_noise(A, Q, dt, mass=None):
    """The covariance after a step, from Ẇ = AW + WAᵀ + Q as a linear system in W's triangle."""
    n = len(A)
    places = [(i, j) for i in range(n) for j in range(i + 1)]
    index = np.array([[places.index((max(i, j), min(i, j))) for j in range(n)] for i in range(n)])
    with ctx.workprec(800):
        inverse = arb_mat((np.eye(n) if mass is None else mass).tolist()).inv()
        X, Y = inverse * arb_mat(A.tolist()), inverse * arb_mat(Q.tolist()) * inverse.transpose()
        rates = arb_mat(len(places) + 1, len(places) + 1)
        for row, (i, j) in enumerate(places):
            rates[row, len(places)] = Y[i, j]
            for k in range(n):
                rates[row, int(index[k, j])] += X[i, k]
                rates[row, int(index[i, k])] += X[j, k]
        entries = [row[-1] for row in (rates * dt).exp().tolist()]
    assert all(entry.rad() < 1e-60 for entry in entries)
    return np.array([float(entry) for entry in entries])[index]
