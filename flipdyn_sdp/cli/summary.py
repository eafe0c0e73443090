"""What `flipdyn solve` says: the proved numbers first, and then what else was proved."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import flipdyn_sdp as fd

from . import display, outputs

if TYPE_CHECKING:
    from ..bounds.headline import Headline


def figures(
    policy: fd.Policy, bounds: fd.Bounds | None, found: Headline | None, report: fd.Report | None
) -> dict[str, Any]:
    """The headline figures. Each list is indexed by α."""
    x = policy.game.initial_state()
    result: dict[str, Any] = {"x0": x, **display.size_figures(policy.game)}
    if bounds is not None and found is not None:
        result["value"] = found.value
        result["certified"] = [bounds.quadratic(x, alpha) for alpha in (0, 1)]
        result["worst_gap"] = [bounds.gap(alpha) for alpha in (0, 1)]
        result["worst_case"] = [claim and tuple(claim) for claim in found.worst]
        result["worst_direction"] = [claim and claim.x for claim in found.worst]
        result["pbar_error"] = [found.pbar_error(alpha) for alpha in (0, 1)]
    if isinstance(policy, fd.Solution):
        with np.errstate(all="ignore"):
            result["pbar"] = (policy.P[:, 0] @ x @ x).tolist()
        if not np.isfinite(result["pbar"]).all():
            raise fd.NumericalError("the value at x0 overflows. Scale x0 down.")
        result["pbar_is_lower_bound"] = policy.is_lower_bound()
        result |= {"undecided": policy.undecided, "loose_floors": policy.loose_floors}
    return result | outputs.report_figures(report)


def text(
    policy: fd.Policy, found: Headline | None, figures: dict[str, Any], report: fd.Report | None
) -> str:
    lines, about = [], display.size_text(policy.game)
    if found is not None:
        gains = "the paper's gains" if isinstance(policy, fd.Solution) else "your gains"
        lines.append(f"{outputs.status(report)}, in the paper's game with {gains} held fixed:")
        rows = _rows(found, figures["x0"], bool(figures.get("pbar_is_lower_bound")))
        lines.append(display.table(rows, "  "))
        if found.is_wide:
            lines.append(
                f"Some intervals over all states are wide. A --budget above {found.budget} "
                "narrows them."
            )
    if isinstance(policy, fd.Solution):
        lines.append(display.wrap(_about_p_bar(policy, figures["pbar"])))
        about += f"; stages: {policy.regime_summary()}"
    return "\n".join([*lines, "", outputs.report_text(report), "", f"{about}."])


def _rows(found: Headline, x: Any, p_bar_is_below: bool) -> list[list[str]]:
    rows = [
        ["", *(f"{holder} holds first" for holder in display.HOLDERS)],
        [f"value at x0 = {display.vector(x)}", *map(display.claimed, found.value)],
    ]
    if any(found.worst):
        rows.append(["worst case over unit states", *map(display.claimed, found.worst)])
        directions = [display.vector(w.x[:9].tolist(), 3) if w else "-" for w in found.worst]
        rows.append(["  in the direction", *directions])
    if any(found.greatest_ratio):
        about_p_bar: dict[str, list[Any]] = {"greatest value / P-bar": found.greatest_ratio}
        about_p_bar |= {} if p_bar_is_below else {"least value / P-bar": found.least_ratio}
        about_p_bar["P-bar error, |ratio - 1|"] = [found.pbar_error(alpha) for alpha in (0, 1)]
        rows += [[name, *(display.claimed(c, 5) for c in row)] for name, row in about_p_bar.items()]
    return rows


def _about_p_bar(solution: fd.Solution, values: list[float]) -> str:
    start = f"P-bar, the paper's approximation, gives {values[0]:.6g} and {values[1]:.6g} at x0."
    if solution.game.n == 1:
        regret = solution.regret.max()
        if regret <= 1e-9 * np.abs(solution.P).max():
            return f"{start} For a scalar plant P-bar is the value."
        return (
            f"{start} For a scalar plant P-bar is the value. These gains are not an equilibrium: "
            f"by changing its own at one stage, a player gains up to {regret:.3g} x^2 (the regret)."
        )
    if solution.is_lower_bound():
        return f"{start} It is a lower bound here, and never an upper one."
    return (
        f"{start}\nP-bar is NOT a bound here: at a split stage no one regime holds for every "
        "state, and the paper's recursion has no answer. Our intervals hold in every regime."
    )
