"""Both arithmetics against exact rationals, and the same checks on copies that lack one term."""

import inspect
import operator
from fractions import Fraction

import numpy as np
import pytest

from experiments.soundness import exact
from flipdyn_sdp.checker.arithmetic import fast
from flipdyn_sdp.checker.arithmetic.flint import with_bits

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
arithmetics = pytest.mark.parametrize("Ball", [fast.Fast, with_bits(128)], ids=["fast", "flint"])
rationals = np.frompyfunc(Fraction, 1, 1)
# Exponents around which products and sums are ordinary, underflow, or overflow.
EXPONENTS = (0, 0, 0, -1074, -1030, -540, -520, -300, 300, 510, 1020)


def operand(Ball, rng, shape, exponent=None, positive=False):
    """A ball, and a true value in it that is mostly on its very edge."""
    exponent = rng.choice(EXPONENTS) if exponent is None else exponent
    spread = rng.integers(-1, 1, shape, endpoint=True) * rng.choice([0, 2, 40])
    mid = np.ldexp(rng.uniform(-1, 1, shape), np.minimum(exponent + spread, 1022))
    mid = np.abs(mid) if positive or rng.random() < 0.3 else mid
    if rng.random() < 0.4:
        return Ball(mid), rationals(mid)
    radius = np.abs(mid) * rng.uniform(0, 1, shape) * rng.choice([1e-16, 1e-8, 0.9])
    side = rng.choice([-1, 1], shape) if rng.random() < 0.5 else 1
    if hasattr(Ball, "_rounded"):
        return Ball(mid, radius), rationals(mid) + rationals(radius * side)
    return Ball.between(mid - radius, mid + radius), rationals(mid + radius * side)


def encloses(ball, truth):
    """Where a ball knows nothing, its ends must say so."""
    ends = zip(ball.lower().flat, truth.flat, ball.upper().flat, ball.magnitude().flat, strict=True)
    if not all(float(lo) <= t <= float(hi) and abs(t) <= float(size) for lo, t, hi, size in ends):
        return False
    if getattr(ball, "radius", None) is None:
        return True
    known = np.isfinite(ball.mid) & np.isfinite(ball.radius)
    return (abs(truth[known] - rationals(ball.mid[known])) <= rationals(ball.radius[known])).all()


def binary(function, left=(3, 3), right=(3, 3)):
    def check(Ball, rng):
        (A, a), (B, b) = operand(Ball, rng, left), operand(Ball, rng, right)
        if function is operator.truediv and (b == 0).any():
            return np.isinf((A / B).upper()[b == 0]).all()
        return encloses(function(A, B), function(a, b))

    return check


def summed(Ball, rng):
    A, a = operand(Ball, rng, (2, 9))
    return encloses(A.sum(), a.sum(axis=-1))


def between(Ball, rng):
    ends = np.sort(operand(Ball, rng, (2, 9))[0].centre(), axis=0)
    return all(encloses(Ball.between(*ends), rationals(end)) for end in ends)


def root(Ball, rng):
    A, a = operand(Ball, rng, (9,), positive=True)
    lower, upper = (
        rationals(np.maximum(end, 0)) ** 2 for end in (A.sqrt().lower(), A.sqrt().upper())
    )
    return ((lower <= a) & (a <= upper)).all()


def shifted(Ball, rng):
    (A, a), (B, b) = operand(Ball, rng, (2, 3, 3)), operand(Ball, rng, (2,))
    return encloses(A.shift(B), a + b[:, None, None] * np.eye(3, dtype=int))


def sandwich(Ball, rng):
    A, a = operand(Ball, rng, (4, 2))
    P = np.triu(operand(Ball, rng, (4, 4))[0].centre())
    P += np.triu(P, 1).T
    return encloses(A.sandwich(Ball(P)), a.T @ rationals(P) @ a)


def quadratic(Ball, rng):
    (X, x), (P, p) = operand(Ball, rng, (2, 3)), operand(Ball, rng, (3, 3))
    return encloses(X.quadratic(P), (x @ p * x).sum(axis=-1))


def walk(Ball, rng):
    (X, x), (A, a) = operand(Ball, rng, (2, 2)), operand(Ball, rng, (2, 2), rng.choice([0, 2]))
    error_norm, stretch = np.full(2, np.inf), A.stretch()
    for _ in range(6):
        (X, error_norm), x = X.advance(A, stretch, error_norm), x @ a.T
    return encloses(X, x)


def is_semidefinite(matrix):
    rows = [[exact.fmpq(entry.numerator, entry.denominator) for entry in row] for row in matrix]
    return exact.is_semidefinite(exact.fmpq_mat(rows))


def loewner(Ball, rng):
    A, a = operand(Ball, rng, (3, 3), rng.choice(EXPONENTS[:-1]))
    A, a = A + A.mT, a + a.T
    return all(is_semidefinite((rationals(A.loewner_bound(s)) - a) * s) for s in (-1, 1))


def singular(rng):
    """Whole numbers make the least eigenvalue exactly 0, in rows of very different sizes."""
    n = rng.integers(2, 9)
    factor = rng.integers(-(2**20), 2**20, (n, n - 1)).astype(float)
    scale = np.ldexp(1.0, rng.choice([0, 0, -500, 460]) + rng.integers(-20, 20, (n, 1)))
    return factor @ factor.T * scale * scale.T


def refuses_singular(Ball, rng):
    matrix = singular(rng)
    below = matrix.copy()
    np.fill_diagonal(below, np.nextafter(matrix.diagonal(), 0))
    return not Ball(matrix).is_positive(strictly=True) and not Ball(below).is_positive()


def refuses_a_ball_around_singular(Ball, rng):
    matrix = singular(rng)
    above = matrix + 1e-6 * np.diag(matrix.diagonal())
    return not Ball.between(matrix, above).is_positive(strictly=True)


def finds_no_false_direction(Ball, rng):
    return not Ball(-singular(rng)).has_positive_direction()


CHECKS = {
    "add": binary(operator.add),
    "subtract": binary(operator.sub, (2, 3), (3,)),
    "multiply": binary(operator.mul),
    "divide": binary(operator.truediv),
    "matmul": binary(operator.matmul, (2, 2, 5), (5, 2)),
    "matmul, mirrored": binary(operator.matmul, (2, 5), (2, 5, 2)),
}
_OTHERS = summed, between, root, shifted, sandwich, quadratic, walk, loewner, refuses_singular
_OTHERS += refuses_a_ball_around_singular, finds_no_false_direction
CHECKS |= {check.__name__: check for check in _OTHERS}


def always_holds(name, Ball, trials):
    rng = np.random.default_rng(9)
    return all(CHECKS[name](Ball, rng) for _ in range(trials))


@arithmetics
@pytest.mark.parametrize("name", CHECKS)
def test_each_operation_holds_the_exact_result(name, Ball):
    assert always_holds(name, Ball, 200 if Ball is fast.Fast else 30)


@pytest.mark.parametrize(
    ("term", "without", "caught_by"),
    [
        ("radius *= UNIT", "radius *= 0", "add"),
        ("radius *= 1 + 2 * (roundings + 2) * UNIT", "pass", "multiply"),
        ("    radius += TINY", "    pass", "multiply"),
        ("    radius += TINY", "    pass", "matmul"),
        ("self._abs * _gamma(terms)", "self._abs * 0", "matmul"),
        ("self._abs * _gamma(terms)", "self._abs * 0", "summed"),
        ("self._abs * _gamma(terms)", "self._abs * 0", "sandwich"),
        ("share += TINY", "pass", "matmul"),
        ("self.radius * other._size()", "self.radius * other._abs", "multiply"),
        ("radius += self._size() @ other.radius", "pass", "matmul, mirrored"),
        ("radius += self.radius @ other._size()", "pass", "matmul"),
        ("Fast(np.abs(other.mid), other.radius).lower()", "np.abs(other.mid)", "divide"),
        ("np.nextafter(self.mid - self.radius, -np.inf)", "self.mid - self.radius", "multiply"),
        ("carried + added", "added + 0", "walk"),
        ("return _gamma(2 * n + 4)", "return 0", "refuses_singular"),
        ("shift + (radius @ scale[..., None])[..., 0] * scale", "shift", _OTHERS[-2].__name__),
    ],
)
def test_the_checks_fail_when_a_rounding_term_is_removed(term, without, caught_by):
    source, copy = inspect.getsource(fast), {"__package__": fast.__package__, "__name__": "copy"}
    assert source.count(term) == 1
    exec(source.replace(term, without), copy)
    assert not always_holds(caught_by, copy["Fast"], 200)


@arithmetics
def test_matrices_that_are_barely_definite_are_accepted(Ball):
    rng = np.random.default_rng(0)
    for _ in range(20):
        matrix = singular(rng)
        assert Ball(matrix + 1e-12 * np.diag(matrix.diagonal())).is_positive(strictly=True)


@arithmetics
@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_nothing_is_proved_of_an_overflow(Ball, entry):
    for place in ((0, 0), (1, 0), (1, 1)):
        matrix = np.eye(2)
        matrix[place] = matrix[place[::-1]] = entry
        assert not Ball(matrix).is_positive()
