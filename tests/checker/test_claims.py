"""False claims about one number, made by editing true ones."""

from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.bounds import settings
from flipdyn_sdp.certificate.records import CloseRecord, CutRecord, NarrowRecord
from tests.games import circle, planar


@pytest.fixture(scope="module")
def bounds():
    return fd.certify(fd.solve(planar(horizon=6), "eigen"))


@pytest.fixture(scope="module", params=["max", "min"])
def extreme(request, bounds):
    """By cones alone. They take over wherever a graph stalls."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "GRAPH_DISCOUNT", 1e-9)
        return bounds.extreme(request.param, 1, 1e-4, budget=150_000)


@pytest.fixture
def passes(bounds, verify):
    return lambda claim: verify(bounds.with_claims(claim)).ok


def overstated(claim, bounds):
    """With the outer end just inside the truth."""
    values = fd.exact_value(bounds, circle(20_000))[claim.alpha]
    if claim.kind == "max":
        return replace(claim, lower=0.0, upper=values.max() * (1 - 1e-9))
    return replace(claim, lower=values.min() * (1 + 1e-9), upper=1e9)


def test_false_values_are_rejected(bounds, passes):
    claim, truth = bounds.at([1, 2], 0, 1e-6), fd.exact_value(bounds, [1, 2])[0]
    false = {"lower": truth * (1 + 1e-12), "upper": truth * (1 - 1e-12), "alpha": 1, "k": 1}
    false |= {"x": np.array([1, 2.001]), "tree": "100"}
    assert passes(claim) and passes(claim._replace(lower=0.0))
    assert [name for name, value in false.items() if passes(claim._replace(**{name: value}))] == []


@pytest.mark.parametrize("tree", ["", "1", "10", "1000", "102", "1" * 255 + "0" * 256])
def test_a_tree_must_be_whole_and_within_the_horizon(bounds, tree):
    (failure,) = fd.verify(bounds.with_claims(bounds.at([1, 2])._replace(tree=tree))).failures
    assert failure.startswith("claims[0].tree")


def test_false_extremes_are_rejected(bounds, extreme, passes):
    sign, inner = (1, "lower") if extreme.kind == "max" else (-1, "upper")
    attained = fd.exact_value(bounds, extreme.x)[1]
    false = {inner: attained * (1 + sign * 1e-12), "alpha": 0, "x": extreme.x[::-1] * [1, -1]}
    false |= {"kind": "min" if sign > 0 else "max", "reference": np.diag([1.001, 1.001])}
    assert passes(extreme) and not passes(overstated(extreme, bounds))
    assert [
        name for name, value in false.items() if passes(replace(extreme, **{name: value}))
    ] == []
    for reference in (np.diag([0.999, 0.999]), np.diag([1.0, 0.0]), -np.eye(2)):
        assert not passes(replace(extreme, reference=reference))


def spoilings(step):
    yield ()
    yield (CutRecord(np.zeros(2)), step)
    if not isinstance(step, CutRecord):
        for factor in (0.0, -1.0, 1e6, 1e308):
            yield (replace(step, multipliers=np.nan_to_num(factor * step.multipliers)),)
        yield (replace(step, forms=np.add(step.forms, [9, 0])),)
    if isinstance(step, NarrowRecord):
        middle = step.ranges.mean(axis=1, keepdims=True)
        yield (replace(step, ranges=np.hstack([middle, middle])),)
        yield (replace(step, ranges=step.ranges[:, ::-1]),)
        yield (replace(step, slopes=0 * step.slopes),)
        yield (replace(step, tree=(np.array([False]),)),)


@pytest.mark.filterwarnings("ignore:overflow")
def test_no_change_to_a_step_proves_a_false_extreme(bounds, extreme, passes):
    false, steps = overstated(extreme, bounds), extreme.steps
    assert {NarrowRecord, CloseRecord} <= set(map(type, steps))
    for i in {0, len(steps) // 2, len(steps) - 1}:
        for others in spoilings(steps[i]):
            assert not passes(replace(false, steps=(*steps[:i], *others, *steps[i + 1 :])))


def test_a_proof_must_cover_every_state_and_its_ranges_must_hold(extreme, passes):
    assert not passes(replace(extreme, steps=extreme.steps[:-1]))
    unsupported = (
        replace(step, multipliers=0 * step.multipliers) if isinstance(step, NarrowRecord) else step
        for step in extreme.steps
    )
    assert not passes(replace(extreme, steps=tuple(unsupported)))
