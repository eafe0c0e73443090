"""Results of one stage, written out with no solver, and so slack that one fault breaks one check.

Unless a test says otherwise E = I, no input acts, and the terminal costs differ by a diagonal Δ.
"""

import numpy as np

from flipdyn_sdp.certificate.migrations import FORMAT
from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.checker.run import check

FAR = 1e3  # from 0 to either bound
SIGNS = {"lower": -1, "upper": 1}


def bounds(delta=(2, 4), **changes):
    """Under the paper's rule. `changes` are to the game."""
    n = len(delta)
    unit, idle = np.eye(n), np.zeros((n, 1))
    game = {"E": unit, "B": idle, "H": idle, "G0": unit, "G1": unit, "M": [[1]], "N": [[1]]}
    game |= {"G0_final": unit, "G1_final": unit + np.diag(delta), "a": 1, "d": 1} | changes
    game = {name: np.array(value, float) for name, value in game.items()} | {"horizon": 1}
    is_affine = bool(game.keys() & {"a_fee", "d_fee", "noise"})
    document = {"format": FORMAT, "charging": "paper", "game": game, "claims": []}
    document |= {"K": np.zeros((1, 1, n)), "W": np.zeros((1, 1, n))}
    for side, sign in SIGNS.items():
        document[side] = np.array([[sign * FAR * unit, game[f"G{i}_final"]] for i in (0, 1)])
        document[f"{side}_lines"] = np.full((2, 1, 2), [sign * 10.0, 0])
        document[f"{side}_spectrum"] = np.array([[-FAR, FAR]])
        if is_affine:
            document[f"{side}_constant"] = np.full((2, 2), [sign * FAR, 0])
        if is_affine or game["a"].ndim:
            use_envelopes(document, side, slack=np.ones((1, n + is_affine)))
    return document


def use_envelopes(document, side, **more):
    """Those that need only 0 ≤ φ ≤ q."""
    document[f"{side}_lines"][:] = document[f"{side}_spectrum"][:] = np.nan
    zeros = {name: np.zeros(1) for name in ("weights", "rates", "caps")}
    document[f"{side}_envelopes"] = [zeros | more, zeros | more]


def saddle(infinite=(), **changes):
    """The adversary is free, and V1 is said to be +∞ on the sides in `infinite`."""
    document = bounds(**changes) | {"charging": "applied", "free": "adversary", "steady": False}
    for side in infinite:
        document[side][1, 0] = np.inf
        document[f"{side}_lines"][:] = document[f"{side}_spectrum"][:] = np.nan
    return document | {"W_reply": document["W"]}


def steady(rate=None, **changes):
    document = saddle(**{"E": np.zeros((2, 2))} | changes) | {"steady": True}
    document["upper"] = document["upper"][:, :1]
    if rate is not None:
        document |= {"rate": rate, "upper_constant": np.full((2, 2), [2.0 + rate, 1])}
    return document


def solution(label, eta=(np.nan, np.nan), K=0.0, W=0.0, **changes):
    """Mixed, idle or split, with the P̄ that follows. Only a scalar plant may have gains."""
    document = bounds(**changes)
    game, n = document["game"], len(document["game"]["E"])
    a, d = (float(game[name].flat[0]) for name in "ad")
    document["K"][:], document["W"][:] = K, W
    loops = game["E"] + game["B"] * K, game["E"] + game["H"] * W
    T0, T1 = (loop.T @ game[f"G{i}_final"] @ loop for i, loop in enumerate(loops))
    h0 = h1 = 0
    if n == 1 and (r := (T1 - T0).item()) > max(a, d):
        h0, h1 = d - a * d / r, a * d / r - a
    elif n == 1:
        h0, h1 = max(r - a, 0), min(d - r, 0)
    elif label == "mixed":
        h0, h1 = d - np.sqrt(a * d) * eta[0], np.sqrt(a * d) * eta[1] - a
    P0 = game["G0"] + game["M"] * K**2 + T0 + h0 * np.eye(n)
    P1 = game["G1"] - game["N"] * W**2 + T1 + h1 * np.eye(n)
    document["P"] = np.array([[P0, game["G0_final"]], [P1, game["G1_final"]]])
    return document | {"eta": np.array([eta], float), "regime": [label], "floor_proofs": []}


def claiming(document, **claim):
    """With one claim, which by default is a value at x = (1, 0) that the bounds alone prove."""
    loose = {"kind": "value", "alpha": 0, "k": 0, "x": np.array([1.0, 0]), "tree": "0"}
    return document | {"claims": [loose | {"lower": -2 * FAR, "upper": 2 * FAR} | claim]}


def report(document):
    return check(read_certificate(document))


def sole_failure(document):
    found = report(document)
    assert not found and len(found.failures) == 1, found.failures
    return found.failures[0]
