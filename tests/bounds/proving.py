"""Claims that the checker has passed, and what the tests of the search ask of them."""

import pytest

import flipdyn_sdp as fd

# These tests judge each width themselves, so a search that stops short of its own aim is no error.
MAY_STOP_SHORT = pytest.mark.filterwarnings("ignore:.*a relative width of")


def proved(result, *claims):
    assert fd.verify(result.with_claims(*claims)).failures == ()
    return claims


def values(result, rtol=None, max_nodes=None):
    """V0 and V1 at x0."""
    return proved(result, *(result.at(None, alpha, rtol, max_nodes=max_nodes) for alpha in (0, 1)))


def rates(result, rtol=1e-2, max_nodes=None, holders=(0, 1)):
    return proved(result, *(result.long_run(alpha, rtol, max_nodes=max_nodes) for alpha in holders))


def width(claim):
    return (claim.upper - claim.lower) / abs(claim.upper)


def assert_enclosed(claims, truths, widest, error=1e-4):
    """`error` is the relative error of the truths themselves, which by default are a grid's."""
    for claim, truth in zip(claims, truths, strict=True):
        assert claim.lower - error * abs(truth) <= truth <= claim.upper + error * abs(truth)
        assert width(claim) <= widest


def assert_agree(claims, others, widest):
    """Two proofs about the same numbers."""
    for one, other in zip(claims, others, strict=True):
        assert max(one.lower, other.lower) <= min(one.upper, other.upper)
        assert max(width(one), width(other)) <= widest
