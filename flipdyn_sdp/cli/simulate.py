"""`flipdyn simulate`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import flipdyn_sdp as fd

from ..checker.statements import Claimed, Enclosure
from ..errors import collect_warnings
from ..results import wording
from ..storage.atomic import atomic_write
from . import display, figures, gains, inputs

if TYPE_CHECKING:
    from ..bounds.defence import Defence

SUMMARY = "play the game many times, and estimate its cost"
_VALUES = {"paper": "value under these gains", "applied": "value against any attacker"}
_RULES = {
    "paper": "attempts takeovers as P-bar says",
    "guarantee": "attempts takeovers so as to secure its bound on all states",
    "never": "never attempts a takeover",
    "always": "attempts a takeover at every stage",
    "clock": "attempts a takeover with probability {} at each stage",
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
    names = "paper, guarantee, never, always, clock:CHANCE, threshold:DELTA or periodic:PERIOD"
    add(
        "--defender", metavar="STRATEGY", help=f"{names} (default: paper if solved, else guarantee)"
    )
    add("--adversary", metavar="STRATEGY", help="the same choices")
    others = " or ".join(f"{word} ({name})" for word, (name, _) in _GAINS.items())
    add("--gain", default="own", help=f"the defender's gain: own (the default), {others}")
    add("--alpha", type=int, choices=(0, 1), default=0, help="1 if the adversary holds first")
    add("--runs", type=int, default=500, help="default 500")
    add(
        "--stages",
        type=int,
        help="play the long run for this many stages, and give their mean cost",
    )
    add("--seed", type=int, default=0, help="default 0")
    add("-o", "--output", metavar="FILE", help="save every run's arrays as .npz")
    add("--plot", metavar="FILE", help="draw the first run, as .png, .pdf or .svg")
    figures.add_size(parser)


def run(args: Namespace) -> int:
    from ..game.fields import whole_number
    from ..game.policy import as_policy
    from ..report.tables.figures import simulation_table
    from ..results.stated import claims
    from ..simulation.strategies import default_strategy

    output = args.output and inputs.output_path(args.output, (".npz",), args)
    save_figure = args.plot and figures.saver(args.plot, args)
    if args.stages is not None:
        whole_number("--stages", args.stages, 1)
    source = _source(args)
    game, x = source.game, source.game.initial_state()
    choices = {name: getattr(args, name) for name in ("defender", "adversary", "gain")}
    with display.progress_bar("find the players"):
        # The interval that is printed is the one that these players secure.
        defence = _defence(source, args) if args.gain == "own" else None
    with display.progress_bar("simulate", args.stages or game.horizon, "stage") as tick:
        choices |= {"stages": args.stages, "progress": tick}
        result = fd.simulate(defence or source, x, args.alpha, args.runs, args.seed, **choices)
    if output:
        _save(result, output)
    if save_figure:
        save_figure([lambda ax: fd.plot_run(result, ax)])
    with display.progress_bar("value at x0"):
        valued = defence.result if defence else _valued(source, args)
    value, statement = valued.claims[0], claims(valued)[0]
    is_long_run = not isinstance(statement, Enclosure)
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
        if is_long_run:  # the value is then a cost per stage
            rest |= {"stages": result.actions.shape[1], "per_stage": result.per_stage()}
        display.print_json(settings | cost | rest | {"attempts": attempts})
        return 0
    rows = [[f"{_VALUES[result.charging]} (computed)", display.claimed(value, _DIGITS + 1)]]
    if is_long_run:
        rows[0][0] = "long-run cost per stage (computed)"
        rows.insert(
            0, ["the same for the cost per stage", display.claimed(result.per_stage(), _DIGITS)]
        )
    notes = list(_about_play(rules, args.gain, statement, has_players=defence is not None))
    if (scope := statement.scope).noise == "any":
        notes.append("The noise is Gaussian; the value covers any of that covariance.")
        scope = replace(scope, noise=None)
    notes += wording.about_conditions(scope)
    if not isinstance(statement, Enclosure):
        stages = result.actions.shape[1]
        notes.append(
            f"Each run has {stages} stages, and its cost per stage leaves out the first fifth."
        )
        notes.append(f"The long run's lower end holds unless {wording.GROWTH}.")
    elif statement.scope.steady:
        notes.append(f"The value's interval holds {wording.claim_horizons(statement)}.")
    if value.horizon:
        notes.append("The runs end after L stages, so their mean may fall short of the value.")
    notes.append(f"{display.size_text(game)}.")
    print(simulation_table(result, _DIGITS, rows).with_notes(*notes).text())
    return 0


def _about_play(rules: list[str], gain: str, value: Claimed, has_players: bool) -> Iterator[str]:
    """What each player really did. With `has_players`, they are those of the value's claim."""
    own = "the gains of the value's controller" if has_players else "its own gain"
    own = "its loop" if value.scope.feedback == "output" else own
    gains = ": ".join(_GAINS.get(gain, [own])), "its own gain"
    secures = [has_players and rule.lower() == "guarantee" for rule in rules]
    for player, end in enumerate(("upper", "lower")):
        who, (name, _, number) = wording.HOLDERS[player], rules[player].lower().partition(":")
        if player == 0 and name == "guarantee" and value.scope.takeover_rule:
            yield f"The {who} keeps to its rule, and uses {gains[player]}."
        elif not secures[player]:
            yield f"The {who} {_RULES[name].format(number)}, and uses {gains[player]}."
        elif np.isfinite(getattr(value, end)):
            yield f"The {who} uses the controller that secures the {end} end."
        else:
            yield (
                f"The value's {end} end is infinite, and no run can show that. The {who} plays the "
                "controller that came with the value, which promises no particular cost."
            )
    if not all(secures):
        whose = "the rule and the adversary's" if value.scope.takeover_rule else "both players'"
        yield f"The value is for {whose} best takeovers, which these need not be."


def _source(args: Namespace) -> fd.Bounds | fd.Policy:
    game, saved, given = inputs.read_everything(args)
    if given or args.stages:
        return _saddle(args, game, saved, given)
    if not (args.K or args.W):
        return saved or inputs.solve_or_saddle(game, args)
    if saved is None and not args.W and not game.is_plain:
        K = gains.read_gain("K", args.K, game)
        found = inputs.solve_or_saddle(game, args, K)
        return found if isinstance(found, fd.Saddle) else fd.Policy(game, K, found.W)
    if not isinstance(saved, fd.Saddle):
        return gains.own_policy(args, game, saved)
    return _saddle(args, game, saved, given)


def _saddle(
    args: Namespace, game: fd.Game, saved: fd.Bounds | None, given: fd.GivenDefence | None
) -> fd.Bounds:
    if args.W:
        raise fd.InvalidInputError("the adversary of saddle's game is free, so leave out --W.")
    if args.stages and args.gain != "own":
        raise fd.InvalidInputError("--stages plays the long run's own gains. Leave out --gain.")
    if saved and not args.K:
        if not saved.steady:
            raise fd.InvalidInputError(
                f"--stages plays the long run, but {args.path} is for one horizon. Give the game's "
                "file, or a result of saddle --steady."
            )
        return saved
    K, rule = given or (None, saved and saved.takeovers)
    K = gains.read_gain("K", args.K, game) if args.K else K
    with display.progress_bar("saddle", 1, "game") as bar:
        return fd.saddle(game, K, None, bool(args.stages), takeovers=rule, progress=bar.count_step)


def _defence(source: fd.Bounds | fd.Policy, args: Namespace) -> Defence | None:
    from ..bounds.claims import ROOT_ONLY
    from ..report.tables.bounds import claimed_cost, claimed_value

    if not isinstance(source, fd.Saddle):
        return None
    x, alpha = source.game.initial_state(), args.alpha
    claim, cost = claimed_value(source, x, alpha), claimed_cost(source, alpha)
    if args.stages or (cost and not claim):
        with collect_warnings():  # no width was asked for
            return source.strategy(cost or source.long_run(alpha))
    if claim is None or claim.tree != ROOT_ONLY:  # a tree holds no controller
        claim = source.at(x, alpha, _rtol(source))
    return source.strategy(claim)


def _valued(source: fd.Bounds | fd.Policy, args: Namespace) -> fd.Bounds:
    """The bounds of the gains that were played, with their value at x0 as the only claim."""
    from ..simulation.strategies import bounds_of_played

    played = source.policy if isinstance(source, fd.Bounds) else source
    if args.gain != "own":
        played = fd.lqr_policy(source, riccati=args.gain == "riccati")
    bounds = bounds_of_played(source, played)
    return replace(bounds, claims=(bounds.at(None, args.alpha, _rtol(bounds)),))


def _rtol(bounds: fd.Bounds) -> float | None:
    """Under noise no width can be promised."""
    from ..results.stated import scope_of

    return None if scope_of(bounds).noise else 1e-3


def _save(result: fd.Simulation, path: Path) -> None:
    arrays = {name: value for name, value in vars(result).items() if name != "bill"}
    arrays |= {f"bill_{name}": part for name, part in vars(result.bill).items()}
    with atomic_write(path) as stream:
        np.savez(stream, costs=result.costs, **arrays)
    display.note(f"Saved {path}")
