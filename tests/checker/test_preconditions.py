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
