"""A user's own gains on the command line."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from . import inputs

SPELLINGS = "numbers such as -1,-0.3, a MATLAB literal, FILE or FILE:VARIABLE"
_RULES = "clock:CHANCE, timer:PERIOD or threshold:DELTA"

# Each gain that a flag calls for by a word: its name, and what it is.
NAMED = {
    "paper": ("the paper's gain", "that of `flipdyn solve`, from Theorem 3"),
    "baseline": ("the paper's LQR baseline", "Theorem 3's gain at eta = 0, on P-bar"),
    "finite": (
        "the finite-horizon LQR gain",
        "from the Riccati recursion for (E, B, G0, M), which ignores takeovers",
    ),
    "infinite": (
        "the infinite-horizon LQR gain",
        "from the algebraic Riccati equation for (E, B, G0, M), which ignores takeovers",
    ),
}


def named_for_saddle(args: Namespace) -> tuple[str, str] | None:
    words = {"paper": "paper", "lqr": "infinite" if args.steady else "finite"}
    return NAMED[words[args.K]] if args.K in words else None


def add_gains(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--K", metavar="GAIN", help=f"your own defender's gain, u = Kx: {SPELLINGS}")
    add("--W", metavar="GAIN", help="your own adversary's gain, w = Wx")


def read_gain(name: str, text: str, game: fd.Game) -> Any:
    from ..game.policy import checked_gains
    from ..readers import spellings
    from ..readers.values import Matrix

    rows, given = game.m if name == "K" else game.p, spellings.typed_value(inputs.bracketed(text))
    value = spellings.read_strings({name: given}, Path())[name]
    if isinstance(value, Matrix) and value.array.shape == (rows, game.n):
        value = value.array
    gains = checked_gains(name, spellings.plain(name, value, game.horizon), rows, game)
    return gains[0] if (gains == gains[0]).all() else gains


def add_takeovers(parser: ArgumentParser) -> None:
    parser.add_argument("--takeovers", metavar="RULE", help=f"the defender's rule: {_RULES}")


def read_rule(text: str) -> fd.RandomClock | fd.PeriodicRule | fd.ThresholdRule:
    from ..readers.numbers import number

    kinds: dict[str, Any] = {"clock": fd.RandomClock, "threshold": fd.ThresholdRule}
    kinds |= dict.fromkeys(("timer", "periodic"), fd.PeriodicRule)
    kind, _, word = text.partition(":")
    if kind not in kinds or (value := number(word)) is None:
        raise fd.InvalidInputError(f"--takeovers is {text!r:.60}. Give {_RULES}.")
    return kinds[kind](int(value) if value.is_integer() else value)


def own_policy(args: Namespace, game: fd.Game, others: fd.Bounds | None = None) -> fd.Policy:
    """The gains of --K and --W. One that is not given comes from `others`, or from solving."""
    from ..game.policy import warn_of_wrong_sign

    given = {name: read_gain(name, text, game) for name in "KW" if (text := getattr(args, name))}
    if len(given) < 2:
        source = others.policy if others else inputs.solve(game, args)
        given = {"K": source.K, "W": source.W} | given
    policy = fd.Policy(game, **given)
    if args.K:
        warn_of_wrong_sign(game, policy.K)
    return policy
