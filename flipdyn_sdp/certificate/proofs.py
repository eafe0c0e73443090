"""The layout of the proofs in a result: claims about one number, and width floors. No numerics."""

import re
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from .parts import Part


def read_claim(part: Part, n: int, horizon: int, charging: str) -> dict[str, Any]:
    kind, alpha = part.choice("kind", ("value", "max", "min")), part.whole("alpha", 0, 1)
    k = part.whole("k", 0, horizon if kind == "value" else 0)
    claim = {"kind": kind, "alpha": alpha, "k": k, "x": part.floats("x", (n,))}
    infinite = None if charging == "paper" else np.inf
    claim |= {end: part.floats(end, (), missing=infinite).item() for end in ("lower", "upper")}
    claim["tree"] = _levels(part, horizon - k, n)
    if kind != "value":
        claim["reference"] = part.symmetric("reference", (n, n)) if "reference" in part else None
        claim["R"] = np.eye(n) if claim["reference"] is None else claim["reference"]
        claim["steps"] = [_step(step, n, horizon, charging) for step in part.parts("steps")]
    return claim


def read_floor_proofs(parts: list[Part], n: int, horizon: int) -> dict[int, dict[str, Any]]:
    proofs: dict[int, dict[str, Any]] = {}
    for part in parts:
        if (stage := part.whole("stage", 0, horizon - 1)) in proofs:
            raise part.fault("stage", "is given twice")
        vectors, cuts = part.floats("vectors", (None, n)), part.floats("cuts", (None, 3))
        box, axis, _ = cuts.T
        known = (box == np.floor(box)) & (box >= 0) & (box <= np.arange(len(cuts)))
        if not (known & ((axis == 0) | (axis == 1))).all():
            raise part.fault("cuts", "names a box or an axis that does not exist")
        reasons = part.indices("reasons", (len(cuts) + 1, 2), 0, [4, len(vectors) - 1])
        width = part.floats("width", ()).item()
        proofs[stage] = {"width": width, "vectors": vectors, "cuts": cuts, "reasons": reasons}
    return proofs


def _step(part: Part, n: int, horizon: int, charging: str) -> dict[str, Any]:
    if "cut" in part:
        return {"cut": part.floats("cut", (n,))}
    step: dict[str, Any] = {"forms": part.indices("forms", (None, 2), [0, -1], 2**31)}
    shape: tuple[int, ...] = (len(step["forms"]),)
    if not shape[0]:
        raise part.fault("forms", "is empty")
    if "tree" in part:
        if charging != "paper":
            raise part.fault("tree", "narrows a region, which needs the paper's fixed gains")
        step["tree"] = _levels(part, horizon, n * n)
        nodes = sum(int(level.sum()) for level in step["tree"])
        step |= {
            "slopes": part.floats("slopes", (nodes,)),
            "ranges": part.floats("ranges", (nodes, 2)),
        }
        shape = (nodes, 2, *shape)
    step["multipliers"] = part.floats("multipliers", shape)
    if (step["multipliers"] < 0).any():
        raise part.fault("multipliers", "has a negative entry")
    return step


def _levels(part: Part, stages: int, floats_a_node: int) -> list[Array]:
    """For each level of a tree, which of its nodes are expanded."""
    if not (isinstance(text := part["tree"], str) and re.fullmatch("[01]+", text)):
        raise part.fault("tree", "must be a string of the digits 0 and 1")
    limits.require_memory(4 * len(text) * floats_a_node, "a claim's tree", "Use fewer nodes.")
    bits = np.frombuffer(text.encode(), np.uint8) == ord("1")
    levels: list[Array] = []
    start, width = 0, 1
    while width and len(levels) <= stages and start + width <= len(bits):
        levels.append(bits[start : start + width])
        start, width = start + width, 2 * int(levels[-1].sum())
    if width or start != len(bits):
        raise part.fault("tree", "is not a whole binary tree within the horizon")
    return levels
