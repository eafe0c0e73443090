"""Results of one stage, written out with no solver, and so slack that one fault breaks one check.

Unless a test says otherwise E = I, no input acts, and the terminal costs differ by a diagonal Δ.
`graphed` lays its graphs out as today's files do. The others use lines, or format 3's envelopes.
"""

import copy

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


def graphed(delta=(4,), horizon=1, defence=None, period=None, noise_law="any", **changes):
    """The adversary is free, and each side is a chain. With a `period` the upper one is a cycle."""
    document = saddle(delta=delta, **changes) | {"steady": bool(period), "defence": defence}
    game, defence, n = document["game"], defence or {}, len(delta)
    game |= {"horizon": horizon, "noise_law": noise_law}
    sensors = np.count_nonzero(np.diag(defence.get("sensor_noise", [0])))
    is_affine = "lower_constant" in document or defence.get("rule") in ("threshold", "alarm")
    is_affine = is_affine or sensors > 0
    size = n + len(defence.get("Ac", ())) + sensors + is_affine
    document |= {name: np.zeros((horizon, 1, n)) for name in ("K", "W", "W_reply")}
    for side, sign in SIGNS.items():
        document.pop(f"{side}_envelopes", None)
        document[f"{side}_lines"] = np.full((2, horizon, 2), np.nan)
        document[f"{side}_spectrum"] = np.full((horizon, 2), np.nan)
        far = [sign * FAR * 100.0**k * np.eye(size) for k in reversed(range(horizon))]
        last = [np.pad(game[f"G{alpha}_final"], (0, size - n)) for alpha in (0, 1)]
        document[f"{side}_graph"] = graph([[*far, cost] for cost in last])
        if is_affine:
            document[f"{side}_constant"] = None
    if period:
        document["upper_graph"] = graph(np.full((2, period, size, size), np.inf), "cycle")
        document |= {"rate": np.inf} if is_affine else {}
    return restated(document)


def graph(matrices, closing="terminal", **more):
    """From each α's matrices by depth. A node has both children, and λ = 1. An α may have none."""
    count, size = len(matrices[0]), len(matrices[0][0])
    stages, nodes, controls = count - (closing != "cycle"), [], []
    for alpha, own in enumerate(matrices):
        depths, steps = np.arange(len(own)), np.arange(min(stages, len(own)))
        has_child = (depths[:, None] < stages) & [len(each) > 0 for each in matrices]
        nodes.append(
            {
                "depths": depths,
                "matrices": np.array(own, float).reshape(-1, size, size),
                "children": np.where(has_child, 2 * depths[:, None], -1),
                "multipliers": np.full((len(own), 4), [1.0, 0, 0, 0]),
                "couplings": np.zeros((len(own), size, size)),
                "slack": np.full((len(own), 2, size), 1e-6),
            }
        )
        controls.append(
            {
                "depths": steps,
                "children": 2 * ((steps[:, None] + 1) % count),
                "cells": np.full(len(steps), -1),
                "gains": np.zeros((len(steps), 1, size)) if alpha else None,
                "unbounded": np.zeros(len(steps), int),
            }
        )
    table = {"stages": stages, "closing": closing, "scale": np.zeros(size, int), "cells": []}
    return table | {"nodes": nodes, "controls": controls} | more


def restated(document):
    """With the bounds on all states copied from its chains."""
    n, L = len(document["game"]["E"]), document["game"]["horizon"]
    for side in SIGNS:
        chain = document[f"{side}_graph"]
        units = 2.0 ** -chain["scale"]
        forms = np.array([nodes["matrices"] for nodes in chain["nodes"]]) * np.outer(units, units)
        by_stage = forms.take(np.arange(L + 1), axis=1, mode="wrap")
        document[side] = (forms if forms.shape[1] == 1 else by_stage)[..., :n, :n].copy()
        if f"{side}_constant" in document:
            document[f"{side}_constant"] = np.nan_to_num(by_stage[..., -1, -1], posinf=0)
    return document


def with_node(document, side, alpha, matrix, depth=0, alone=False, **proof):
    """Replace one node of a chain. If `alone`, it has no child for the other holder."""
    nodes = document[f"{side}_graph"]["nodes"][alpha]
    for name, value in (proof | {"matrices": matrix}).items():
        if value is None:
            nodes[name] = None
        else:
            nodes[name][depth] = value
    if alone:
        nodes["children"][depth, 1 - alpha] = -1
    return restated(document)


def harmed(**changes):
    """N − HᵀP1H is negative, and so V1 = +∞. So is V0's upper bound."""
    document = graphed(**{"H": [[1]], "N": [[0.5]]} | changes)
    document["lower_graph"]["controls"][1]["unbounded"][0] = 1
    for side, alpha in (("lower", 1), ("upper", 0), ("upper", 1)):
        with_node(document, side, alpha, np.inf)
    return document


def halved_noise(law, constant=0.0):
    """Two stages in which no takeover succeeds, and a lower graph with the root 2x² + constant.

    V0(1, x) = 2x² + 1 is above x² + 2x, which serves where the noise is positive. Its mirror image
    serves elsewhere.
    """
    document = graphed(horizon=2, noise=[[1]], noise_law=law, a_success=0)
    forms = [np.diag([1.99, constant]), [[1 - 1e-4, 1], [1, -1e-4]], np.diag([1, 0])]
    halves = {"directions": [[1 - 1e-9 * (law == "gaussian")]], "slabs": [2], "cuts": [0]}
    lower = graph([forms, []], cells=[halves])
    lower["controls"][0] |= {"children": np.array([[3, 2], [4, -1]]), "cells": np.array([0, -1])}
    return claiming(document, x=[1], upper=1e9, lower_graph=lower)


def changed(document, where, value):
    """A copy with one entry replaced. `where` is its keys and indices, joined by dots."""
    part = document = copy.deepcopy(document)
    *path, last = (int(key) if key.isdigit() else key for key in where.split("."))
    for key in path:
        part = part[key]
    part[last] = value
    return document


def report(document):
    return check(read_certificate(document))


def sole_failure(document):
    found = report(document)
    assert not found and len(found.failures) == 1, found.failures
    return found.failures[0]
