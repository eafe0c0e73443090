"""`flipdyn simulate`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import flipdyn_sdp as fd

from ..checker.statements import Enclosure
from ..results import wording
from ..storage.atomic import atomic_write
from . import display, gains, inputs

if TYPE_CHECKING:
    from ..bounds.defence import Defence

SUMMARY = "play the game many times, and estimate its cost"
_VALUES = {"paper": "value under these gains", "applied": "value against any attacker"}
_RULES = {
    "paper": "attempts takeovers as P-bar says",
    "guarantee": "attempts takeovers so as to secure its bound on all states",
    "never": "never attempts a takeover",
    "always": "attempts a takeover at every stage",
    "threshold": "attempts a takeover whenever |x| > {}",
    "periodic": "attempts a takeover every {} stage(s)",
}
_DIGITS = 6
_GAINS = {"lqr": gains.NAMED["baseline"], "riccati": gains.NAMED["finite"]}


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    inputs.add_json(parser)
    gains.add_gains(parser)
    add = parser.add_argument
    names = "paper, guarantee, never, always, threshold:DELTA or periodic:PERIOD"
    add(
        "--defender", metavar="STRATEGY", help=f"{names} (default: paper if solved, else guarantee)"
    )
    add("--adversary", metavar="STRATEGY", help="the same choices")
    others = " or ".join(f"{word} ({name})" for word, (name, _) in _GAINS.items())
    add("--gain", default="own", help=f"the defender's gain: own (the default), {others}")
    add("--alpha", type=int, choices=(0, 1), default=0, help="1 if the adversary holds first")
    add("--runs", type=int, default=500, help="default 500")
    add("--seed", type=int, default=0, help="default 0")
    add("-o", "--output", metavar="FILE", help="save every run's arrays as .npz")


def run(args: Namespace) -> int:
    from ..game.policy import as_policy
    from ..report.tables.figures import simulation_table
    from ..results.stated import enclosures
    from ..simulation.strategies import default_strategy

    output = args.output and inputs.output_path(args.output, (".npz",), args)
    source = _source(args)
    game, x = source.game, source.game.initial_state()
    choices = {name: getattr(args, name) for name in ("defender", "adversary", "gain")}
    with display.progress_bar("simulate"):
        # The interval that is printed is the one that these players secure.
        defence = _defence(source, args.alpha) if args.gain == "own" else None
        result = fd.simulate(defence or source, x, args.alpha, args.runs, args.seed, **choices)
    if output:
        _save(result, output)
    with display.progress_bar("value at x0"):
        valued = defence.result if defence else _valued(source, args)
    value, statement = valued.claims[0], enclosures(valued)[0]
    rules = [getattr(args, p) or default_strategy(as_policy(source)) for p in wording.HOLDERS]
    if args.json:
        held, attempts = float(result.alpha[:, 1:].mean()), result.actions.sum(axis=1).mean(axis=0)
        settings = {"x0": x, "alpha": args.alpha, "runs": args.runs, "seed": args.seed}
        cost = {"mean": result.mean, "standard_error": result.standard_error}
        rest: dict[str, Any] = {"interval": result.interval(), "value": value}
        settings |= {"charging": result.charging, **display.size_figures(game)}
        settings |= {"defender": rules[0], "adversary": rules[1], "gain": args.gain}
        rest |= {"value_statement": wording.as_json(statement), "adversary_share": held}
        rest |= {
            "bill": result.bill and result.bill.means(),
            "defender_share": result.defender_share,
        }
        display.print_json(settings | cost | rest | {"attempts": attempts})
        return 0
    row = [f"{_VALUES[result.charging]} (computed)", display.claimed(value, _DIGITS + 1)]
    notes = list(_about_play(rules, args.gain, statement, has_players=defence is not None))
    if "noise" in game.extras:
        notes.append("The noise is Gaussian; the value covers any of that covariance.")
    if statement.scope.steady:
        notes.append(f"The value's interval holds {wording.claim_horizons(statement)}.")
    if value.horizon:
        notes.append("The runs end after L stages, so their mean may fall short of the value.")
    notes.append(f"{display.size_text(game)}.")
    print(simulation_table(result, _DIGITS, [row]).with_notes(*notes).text())
    return 0


def _about_play(rules: list[str], gain: str, value: Enclosure, has_players: bool) -> Iterator[str]:
    """What each player really did. With `has_players`, they are those of the value's claim."""
    own = "the gains of the value's controller" if has_players else "its own gain"
    gains = ": ".join(_GAINS.get(gain, [own])), "its own gain"
    secures = [has_players and rule.lower() == "guarantee" for rule in rules]
    for player, end in enumerate(("upper", "lower")):
        who, (name, _, number) = wording.HOLDERS[player], rules[player].lower().partition(":")
        if not secures[player]:
            yield f"The {who} {_RULES[name].format(number)}, and uses {gains[player]}."
        elif np.isfinite(getattr(value, end)):
            yield f"The {who} uses the controller that secures the {end} end."
        else:
            yield f"The {who} uses the value's controller, which secures no finite {end} end."
    if not all(secures):
        yield "The value is for both players' best takeovers, which these need not be."


def _source(args: Namespace) -> fd.Bounds | fd.Policy:
    if not (args.K or args.W):
        return inputs.read_result(args)
    game, saved = inputs.read_game_and_result(args)
    if saved is None and not args.W and not game.is_plain:
        K = gains.read_gain("K", args.K, game)
        found = inputs.solve_or_saddle(game, args, K)
        return found if isinstance(found, fd.Saddle) else fd.Policy(game, K, found.W)
    if not isinstance(saved, fd.Saddle):
        return gains.own_policy(args, game, saved)
    if args.W:
        raise fd.InvalidInputError("the adversary of saddle's game is free, so leave out --W.")
    return fd.saddle(game, gains.read_gain("K", args.K, game))


def _defence(source: fd.Bounds | fd.Policy, alpha: int) -> Defence | None:
    from ..bounds.claims import ROOT_ONLY
    from ..report.tables.bounds import claimed_value

    if not isinstance(source, fd.Saddle):
        return None
    x = source.game.initial_state()
    claim = claimed_value(source, x, alpha)
    if claim is None or claim.tree != ROOT_ONLY:  # a tree holds no controller
        claim = source.at(x, alpha, _rtol(source.game))
    return source.strategy(claim)


def _valued(source: fd.Bounds | fd.Policy, args: Namespace) -> fd.Bounds:
    """The bounds of the gains that were played, with their value at x0 as the only claim."""
    from ..simulation.strategies import bounds_of_played

    played = source.policy if isinstance(source, fd.Bounds) else source
    if args.gain != "own":
        played = fd.lqr_policy(source, riccati=args.gain == "riccati")
    bounds = bounds_of_played(source, played)
    return replace(bounds, claims=(bounds.at(None, args.alpha, _rtol(source.game)),))


def _rtol(game: fd.Game) -> float | None:
    """Under noise no width can be promised."""
    return None if "noise" in game.extras else 1e-3


def _save(result: fd.Simulation, path: Path) -> None:
    arrays = {name: value for name, value in vars(result).items() if name != "bill"}
    arrays |= {f"bill_{name}": part for name, part in vars(result.bill).items()}
    with atomic_write(path) as stream:
        np.savez(stream, costs=result.costs, **arrays)
    display.note(f"Saved {path}")
