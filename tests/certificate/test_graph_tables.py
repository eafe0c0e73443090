"""Each rule of a graph's structure, broken alone, in today's layout and in format 3's."""

import re

import numpy as np
import pytest

from flipdyn_sdp.certificate.fields import Malformed
from flipdyn_sdp.certificate.reading import read_certificate
from tests.documents import (
    FAR,
    changed,
    claiming,
    graphed,
    halved_noise,
    report,
    saddle,
    sole_failure,
)

RANGE = "has an index that is out of range"


def assert_refused(document, where, value, complaint):
    read_certificate(document)
    with pytest.raises(Malformed, match=re.escape(complaint)):
        read_certificate(changed(document, where, value))


@pytest.mark.parametrize(
    ("where", "value", "complaint"),
    [
        ("closing", "cycle", "closing must be terminal"),
        ("stages", 1, "stages must be"),
        ("stages", 3, "stages must be"),
        ("scale", [1001, 0], f"scale {RANGE}"),
        ("scale", [-1001, 0], f"scale {RANGE}"),
        ("scale", [0, 1], f"scale {RANGE}"),
        ("nodes", [{}], "must list two tables"),
        ("nodes.0.depths.2", 3, f"nodes[0].depths {RANGE}"),
        ("nodes.0.depths.0", -1, f"nodes[0].depths {RANGE}"),
        ("nodes.0.children.0", [4, -1], f"children {RANGE}"),
        ("nodes.0.children.0", [0, -2], f"children {RANGE}"),
        ("nodes.0.children", np.full((3, 2), 1e300), f"children {RANGE}"),
        ("nodes.0.children.0", [2, -1], "not at the next move"),
        ("controls.0.depths.1", 2, f"controls[0].depths {RANGE}"),
        ("controls.0.depths.1", -1, f"controls[0].depths {RANGE}"),
        ("controls.0.children.0", [2, 6], f"children {RANGE}"),
        ("controls.0.children.0", [2, -2], f"children {RANGE}"),
        ("controls.0.children", np.full((2, 2), 1e300), f"children {RANGE}"),
        ("controls.0.children.0", [2, 0], "not at the next move"),
        ("controls.0.children.0", [2, -1], "one link for each cell"),
        ("controls.0.children.1", [4, 4], "one link for each cell"),
        ("controls.0.children", [[2], [4]], "one link for each cell"),
        ("controls.0.cells.0", 1, f"cells {RANGE}"),
        ("controls.0.cells.1", -2, f"cells {RANGE}"),
        ("controls.0.unbounded.0", 2, f"unbounded {RANGE}"),
        ("controls.0.unbounded.0", -1, f"unbounded {RANGE}"),
        ("cells.0.slabs", [1], f"slabs {RANGE}"),
        ("cells.0.slabs", [1e300], f"slabs {RANGE}"),
        ("cells.0.slabs", [], "must cut a noise"),
        ("cells.0.cuts", [0, 1], "cuts has shape"),
    ],
)
def test_one_fault_in_a_graph(where, value, complaint):
    assert_refused(halved_noise("gaussian"), f"claims.0.lower_graph.{where}", value, complaint)


def test_cells_need_a_noise_and_its_law():
    document = changed(halved_noise("gaussian"), "game.d_fee", 1)
    assert_refused(document, "game.noise_law", "any", "must cut a noise")
    assert_refused(document, "game.noise", None, "must cut a noise")


def test_a_mirror_image_needs_a_state_that_ends_in_1():
    assert_refused(graphed(), "upper_graph.controls.0.children.0", 3, RANGE)


def test_a_cycle_has_no_last_nodes():
    assert_refused(graphed(period=1), "upper_graph.nodes.0.depths.0", 1, f"depths {RANGE}")


def earlier_claim():
    """The upper graph "always guard", as format 3 wrote it."""

    def table(depths, matrices, children):
        zeros = np.zeros(len(depths), int)
        nodes = {
            "depths": depths,
            "matrices": np.reshape(matrices, (-1, 1, 1)),
            "children": children,
        }
        return nodes | {key: zeros.copy() for key in ("weights", "rates", "caps", "unbounded")}

    held, lost = table([0, 1], [FAR, 1], [[1, 0], [-1, -1]]), table([1], [5], [[-1, -1]])
    return claiming(saddle(delta=(4,)), x=[1], upper_graph=[held, lost | {"gains": [[[0]]]}])


@pytest.mark.parametrize(
    ("where", "value", "complaint"),
    [
        ("0.depths.1", 2, f"depths {RANGE}"),
        ("1.depths.0", -1, f"depths {RANGE}"),
        ("0.children.0", [1, 1], f"children {RANGE}"),
        ("0.children.0", [1, -2], f"children {RANGE}"),
        ("0.children.0", [0, 0], "not at the next stage"),
        ("0.unbounded.1", 1, f"unbounded {RANGE}"),
        ("1.unbounded.0", -1, f"unbounded {RANGE}"),
    ],
)
def test_one_fault_in_an_earlier_graph(where, value, complaint):
    assert report(earlier_claim())
    assert_refused(earlier_claim(), f"claims.0.upper_graph.{where}", value, complaint)


@pytest.mark.parametrize(
    ("d", "proof", "bound"),
    [(10, {"weights": [1.0]}, 5.01), (1, {"rates": [0.25], "couplings": [0.99 * np.eye(2)]}, 2.76)],
    ids=["lambda", "eta"],
)
def test_an_earlier_chain_keeps_the_other_holder_s_child_where_it_uses_it(d, proof, bound):
    """With Δ = 4 and a = 1, V0 is 5 or 2.75. Guarding at every stage would cost 2 + d."""
    document = saddle(delta=(4, 4), a=np.eye(2), d=d)
    alone = document["upper_envelopes"][0] | {"slack": np.zeros((1, 2))}
    document["upper"][0, 0] = bound * np.eye(2)
    assert report(changed(document, "upper_envelopes.0", alone | proof))
    assert not report(changed(document, "upper_envelopes.0", alone))


def test_an_earlier_chain_s_infinite_lower_bound_is_read_as_unbounded_harm():
    def harmed(N):
        return saddle(("lower", "upper"), a=np.eye(2), H=[[1], [0]], N=[[N]])

    assert report(harmed(2.9))
    assert "is not shown to be unbounded" in sole_failure(harmed(3.1))
