"""Records that no parser has seen go straight to the checker."""

from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.certificate.records import CloseRecord
from flipdyn_sdp.checker.run import check
from flipdyn_sdp.results.files import to_document
from tests import documents
from tests.games import planar


@pytest.fixture(scope="module")
def certificates():
    bounds = fd.certify(fd.solve(planar(horizon=3), "eigen"))
    unbounded = fd.saddle(planar(N=0.03, horizon=3))
    results = {
        "paper": bounds.with_claims(bounds.extreme(rtol=0.1, reference=[1, 2])),
        "saddle": unbounded.with_claims(unbounded.at(None, 1)),
        "steady": fd.saddle(planar(N=5, horizon=3), steady=True, aim=0),
    }
    found = {name: read_certificate(to_document(result)) for name, result in results.items()}
    assert all(map(check, found.values())) and found["saddle"].upper.is_infinite(0)
    return found


def changed(record, where, value):
    if not where:
        return value
    key, *rest = where
    if isinstance(record, np.ndarray):
        record = record.copy()
        record[key] = value
        return record
    if isinstance(record, tuple):
        return (*record[:key], changed(record[key], rest, value), *record[key + 1 :])
    return replace(record, **{key: changed(getattr(record, key), rest, value)})


NEGATIVE = CloseRecord(np.array([[0, -1]]), np.array([-1.0]))


@pytest.mark.parametrize(
    ("name", "where", "value", "fault"),
    [
        ("paper", ("claims", 0, "steps"), (NEGATIVE,), "multipliers has a negative entry"),
        ("paper", ("claims", 0, "reference", (0, 1)), 1e-30, "reference is not symmetric"),
        ("paper", ("claims", 0, "upper"), np.inf, "claims[0].upper has entries"),
        ("paper", ("game", "G1", (0, 1)), 1e-30, "G1 is not symmetric"),
        ("paper", ("game", "d"), np.array(-1.0), "d is negative"),
        ("paper", ("game", "E", (0, 0)), np.nan, "game.E has entries"),
        ("paper", ("K", 0), np.inf, "K has entries"),
        ("paper", ("solution", "P", (0, 1, 0, 1)), 7, "stage 1: P is not symmetric"),
        ("paper", ("solution", "eta", 0), np.inf, "eta or width_floor"),
        ("paper", ("lower", "matrices", (0, 2, 1, 0)), 7, "stage 2: lower is not symmetric"),
        ("paper", ("upper", "matrices", (1, 0)), np.inf, "upper has entries"),
        ("paper", ("upper", "lines", 0), np.nan, "upper_lines and"),
        ("saddle", ("upper", "matrices", (0, 0)), np.inf, "upper has entries"),
        ("saddle", ("upper", "matrices", (1, 0, 1, 1)), 1, "where others are not"),
        ("saddle", ("lower", "matrices", (1, 3)), np.inf, "lower has entries"),
        ("saddle", ("lower", "spectrum", 0), 0, "lower_spectrum must be"),
        ("saddle", ("claims", 0, "lower"), -np.inf, "claims[0].lower has entries"),
        ("steady", ("game", "a"), np.full(3, 0.25), "does not vary in time"),
        ("steady", ("K", 0), 1.0, "one K for all stages"),
        ("steady", ("upper", "matrices", (0, 0, 0, 0)), 1e9, "one upper bound for all"),
    ],
)
def test_the_checker_tests_what_it_assumes(certificates, name, where, value, fault):
    (failure,) = check(changed(certificates[name], where, value)).failures
    assert fault in failure


def plant(**changes):
    still = {"A": np.zeros((2, 2)), "B": np.zeros((2, 1)), "H": np.zeros((2, 1)), "dt": 1.0}
    return {"plant": still | changes}


def with_lines(side, document):
    lines = {key: documents.bounds()[key] for key in (f"{side}_lines", f"{side}_spectrum")}
    return document | lines


def without_envelopes(side):
    document = with_lines(side, documents.bounds(a=np.eye(2)))
    del document[f"{side}_envelopes"]
    return document


@pytest.mark.parametrize(
    ("document", "fault"),
    [
        (documents.bounds(a_fee=-0.5), "a_fee is negative"),
        (documents.bounds(d_fee=-0.5), "d_fee is negative"),
        (documents.bounds(sampling_time=0), "sampling_time is not positive"),
        (documents.bounds() | plant(dt=0.0), "dt is not positive"),
        (documents.bounds() | plant(dt=-1.0), "dt is not positive"),
        (documents.bounds() | plant(mass=np.full((2, 2), np.nan)), "plant.mass has entries"),
        (documents.bounds() | plant(noise_intensity=np.eye(2)), "needs a game.noise"),
        (documents.bounds(d_fee=1) | {"lower_constant": np.full((2, 2), np.nan)}, "lower_constant"),
        (with_lines("upper", documents.bounds(d_fee=1)), "both lines and a graph"),
        (documents.solution("idle", a=9 * np.eye(2), a_success=0.5), "with sure takeovers"),
        (without_envelopes("lower"), "lines need the paper's prices"),
        (without_envelopes("upper"), "lines need the paper's prices"),
        (documents.solution("idle", d_fee=1), "no fee and no noise"),
        (documents.solution("idle", a=np.diag([0, 1])), "a to be zero or definite"),
        (documents.claiming(documents.bounds(a=np.eye(2)), tree="100"), "needs plain prices"),
        (documents.claiming(documents.bounds(d_fee=1), kind="min", steps=[]), "extreme of a ratio"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_broken_precondition(document, fault):
    assert fault in documents.sole_failure(document)


def ruled(rule, period=None, **numbers):
    return documents.graphed(defence={"rule": rule, **numbers}, period=period)


def edit(where, value, **game):
    return documents.changed(documents.graphed(**game), where, value)


def alarm(**changes):
    return ruled("alarm", **{"weight": [[1]], "threshold": 1, "quiet": 0, "ringing": 1} | changes)


def looped(sensor_noise, **game):
    loop = {"Ac": [[0]], "Bc": [[0, 0]], "Cc": [[0]], "Dc": [[0, 0]], "C": [[1], [1]]}
    loop |= {"sensor_noise": np.array(sensor_noise), "restart": False}
    return documents.graphed(defence=loop, **game)


def with_claim(document, last=1.0, closing="terminal", side="lower", **claim):
    graph = documents.graph([[[[documents.SIGNS[side] * 9.0]], [[last]]], []], closing)
    return documents.claiming(document, x=[1], upper=np.inf, **{f"{side}_graph": graph} | claim)


def last_node_first():
    document = documents.changed(documents.graphed(), "upper_graph.controls.0.children.0", 0)
    nodes = document["upper_graph"]["nodes"]
    nodes[0] = {name: column[::-1] for name, column in nodes[0].items()}
    return document


def two_roots():
    document = documents.graphed()
    nodes = document["upper_graph"]["nodes"][0]
    nodes |= {name: rows[[0, 1, 0]] for name, rows in nodes.items()}
    return document


TIMER = {"rule": "timer", "period": 2, "phase": 0}
NODES, FULL = "upper_graph.nodes.0.", [[1, 0.5], [0.5, 1]]


@pytest.mark.parametrize(
    ("document", "fault"),
    [
        (documents.graphed(a_success=1.01), "a_success is not a probability"),
        (documents.graphed(d_success=-0.01), "d_success is not a probability"),
        (ruled("clock", chance=1.01), "chance is not a probability"),
        (ruled("timetable", chances=[-0.01]), "chances is not a probability"),
        (alarm(quiet=-0.01), "quiet is not a probability"),
        (alarm(ringing=1.01), "ringing is not a probability"),
        (alarm(threshold=np.inf), "defence.threshold has entries"),
        (ruled("threshold", delta=-1), "delta is negative"),
        (documents.graphed((4, 4), noise=FULL, noise_law="uniform"), "uniform noise needs"),
        (looped(FULL, noise_law="uniform"), "uniform noise needs"),
        (looped([[1, 0.5], [0, 1]]), "sensor_noise is not symmetric"),
        (looped([[1, 2], [2, 1]]), "sensor_noise is not positive semidefinite"),
        (ruled("timetable", 1, chances=[1]), "repeats from the first stage"),
        (edit("defence.phase", 2, defence=dict(TIMER), period=2), "repeats from the first stage"),
        (edit("K.1", 1, defence=TIMER, period=2, horizon=2), "one K for all stages"),
        (
            with_claim(documents.graphed(defence=TIMER, period=2), k=1, horizon=1),
            "the timer's first phase",
        ),
        (with_claim(documents.graphed(period=1), side="upper"), "upper graph needs a horizon"),
        (
            documents.claiming(documents.graphed(period=1), x=[1], upper=np.inf, horizon=1),
            "horizon needs a lower graph",
        ),
        (two_roots(), "one node of each kind"),
        (last_node_first(), "one node of each kind"),
        (edit(NODES + "matrices.0.0.1", 1, delta=(4, 4)), "matrices is not symmetric"),
        (edit(NODES + "matrices.0.0.0", np.inf, delta=(4, 4)), "matrices has entries"),
        (edit(NODES + "couplings.0", np.nan), "couplings has entries"),
        (edit(NODES + "multipliers.0.1", -1), "has a negative entry"),
        (edit(NODES + "slack.0.1", -0.5), "has a negative entry"),
        (edit(NODES + "multipliers.0.0", 1.01), "a lambda above 1"),
        (documents.changed(alarm(), NODES + "multipliers.0.1", 1.01), "a lambda above 1"),
        (edit("upper_graph.controls.1.gains.0", np.nan), "gains has entries"),
        (edit("upper_graph.controls.1.gains", None), "leaves W free"),
        (edit("upper_graph.controls.0.gains", np.zeros((1, 1, 1))), "the game fixes K"),
        (edit("upper_graph.gain", np.inf, d_fee=1, period=1), "gain has entries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_broken_precondition_of_a_graph_or_a_defence(document, fault):
    assert fault in documents.sole_failure(document)
