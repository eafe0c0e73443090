"""Bounds at many states at once: `fit`, and `quadratic` on a batch."""

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from tests import oracles
from tests.bounds.proving import proved
from tests.games import circle, spiral, with_fees

SAMPLES, UNSEEN = np.random.default_rng(0).standard_normal((2, 48, 2))


def certified(**changes):
    return fd.certify(fd.Policy(spiral(horizon=6, **changes), [-0.6, -0.1], [0.2, 0.05]))


def widths(ends, truths, error):
    lower, upper = ends
    assert (lower <= truths * (1 + error)).all() and (truths * (1 - error) <= upper).all()
    return (upper - lower) / upper


@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize(
    ("fees", "median"), [({}, 1e-3), ({"a_fee": 0.2, "d_fee": 0.1}, 5e-2)], ids=["plain", "fees"]
)
def test_a_fit_encloses_the_exact_value_at_unseen_states(fees, median, alpha):
    bounds = certified(**fees)
    (fit,) = proved(bounds, bounds.fit(SAMPLES, alpha))
    states = np.vstack([UNSEEN, 1e3 * UNSEEN[:4], 1e-3 * UNSEEN[:4]])
    exact = np.array([fd.exact_value(bounds.policy, x)[alpha] for x in states])
    fitted, unrefined = (
        widths(e, exact, 1e-12) for e in (fit(states), bounds.quadratic(states, alpha))
    )
    assert np.median(fitted) <= min(median, np.median(unrefined) / 5)
    assert (fitted <= unrefined + 1e-12).all()


def test_a_fit_of_the_saddle_value_encloses_dynamic_programming():
    best = fd.saddle(game := spiral())
    (fit,) = proved(best, best.fit(SAMPLES))
    assert (
        np.median(widths(fit(circle(720)), oracles.saddle_on_circle(game, None, 720)[0], 1e-4))
        < 1e-3
    )


def test_a_fit_under_noise_and_a_clock_encloses_dynamic_programming():
    best, states = fd.saddle(game := with_fees(horizon=3), takeovers=0.3), [[0], [-0.45], [1.3]]
    (fit,) = proved(best, best.fit(SAMPLES[:12, :1], 1))
    truths = np.array([grid.values(game, x, takeovers=0.3)[1] for x in states])
    assert widths(fit(states), truths, 1e-4).max() < 2e-2


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_saved_fit_verifies_and_gives_the_same_bounds(suffix, tmp_path):
    bounds = certified(a_fee=0.2)
    fit = bounds.fit(SAMPLES[:8], 1)
    fd.save(bounds.with_claims(fit), path := tmp_path / f"fit.{suffix}")
    (loaded,) = fd.load(path).claims
    assert fd.verify(path) and (loaded.kind, loaded.alpha) == ("fit", 1)
    np.testing.assert_array_equal(loaded(UNSEEN), fit(UNSEEN))
    assert loaded(UNSEEN[3]) == pytest.approx([ends[3] for ends in fit(UNSEEN)], rel=1e-12)


@pytest.mark.parametrize("fees", [{}, {"a_fee": 0.2, "d_fee": 0.1}], ids=["plain", "fees"])
@pytest.mark.parametrize(("alpha", "k"), [(0, 0), (1, 2)])
def test_a_batch_gives_what_each_state_would_prove_alone(alpha, k, fees):
    bounds = certified(**fees)
    states = np.vstack([UNSEEN[:3], [0, 0], 1e60 * UNSEEN[3], 1e-60 * UNSEEN[4]])
    alone = proved(bounds, *(bounds.quadratic(x, alpha, k=k) for x in states))
    together = bounds.quadratic(states, alpha, k=k)
    np.testing.assert_allclose(np.transpose(together), alone, rtol=1e-12)
    exact = np.array([oracles.lp_tree(bounds.policy, x, k)[alpha] for x in states[:3]])
    assert (widths([ends[:3] for ends in together], exact, 1e-9) < 0.5).all()


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(fd.InvalidInputError, match="not zero"):
        certified().fit([[0, 0]])
    with pytest.raises(fd.InvalidInputError, match="one horizon"):
        fd.saddle(spiral(), steady=True).fit(SAMPLES)
