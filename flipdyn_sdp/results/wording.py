"""The words for every statement, whether for the terminal, JSON, CSV, LaTeX or a notebook.

They say what a statement is about, and never that it is proved: only a `Report` can.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any, assert_never

from .._text import CLAIM_DIGITS, interval, rounded, stage_list, vector
from ..checker import statements as said
from ..checker.statements import Claimed, Doubt, Enclosure, Horizons, LongRun, Scope, Statement

HOLDERS = ("defender", "adversary")
RATE_READING = (
    "The game is zero-sum, so the adversary's spending counts in the defender's favour: one who "
    "spends s a stage can raise the defender's own outlay to that cost plus s, and no further."
)
LONG_RUN = "in the long run"
GROWTH = "the state grows without bound in mean square"
EXCESS = "added to baseline"
ABOUT_COSTS = (
    "The baseline is the cost per stage with no adversary and no takeovers. What is added to it "
    "includes the defender's own takeovers, even if nobody attacks. The lower ends of these costs "
    f"per stage, and both ends of what is added, hold unless {GROWTH}."
)
ABOUT_LOWER_ENDS = f"The lower end of each cost per stage holds unless {GROWTH}."
ABOUT_FITS = "A fit's forms enclose the value at every state: call the claim on any states."
GAMES = {
    "paper": "the paper's game, which charges an input by who holds the plant before the takeovers",
    "applied": "the game that charges each input when it is applied",
}
CHARGING = {
    "paper": "inputs are charged as in the paper",
    "applied": "each input is charged when it is applied",
}
_WHOLE_STATE = 50  # entries. A longer state is named by its place in the file.
_SHORT_WEIGHT = 3  # rows of an alarm's weight that are written out
_GAINS = {
    "stored": "the stored gains",
    "paper": "the paper's gains",
    "own_eta": "the gains of your own eta",
    "own": "your gains",
}
_VALUES = {
    None: "under these gains",
    "adversary": "of this {} against any attacker",
    "both": "when both players may use any control law",
}
_NOISES = {
    "any": "every noise",
    "gaussian": "Gaussian noise",
    "uniform": "independent uniform noises",
}
_FACTS = {
    "well_posed": "B'P0B + M > 0 and N - H'P1H > 0 (well posed)",
    "lemma_1": "Lemma 1's inequalities hold under the stored gains",
    "zero_price": "eta = 0 and Delta > max(a, d) I under the stored gains",
    "floor": "no eta pair is narrower than width_floor",
    "no_pair": "no eta pair exists",
    "scalar_eta": "eta Delta = sqrt(ad) and Delta > max(a, d)",
    "label": "Delta meets the label's condition",
    "split": "Delta meets no pure label's condition",
    "gains": "the gains solve Theorem 3's equation for eta or the label",
    "borrowed_gains": "the gains are the label's or a pure regime's",
    "scalar_step": "P-bar follows from the next stage's by Theorem 1",
    "step": "P-bar follows from the next stage's by Corollary 3",
}
_DOUBTS = {
    "unending": "that the lower ends hold for the unending game, which needs G0, G1 and d to be "
    "exactly semidefinite, and G0 and G1 to be the terminal costs",
    "borrowing": "that stage(s) {stages} have no equilibrium",
    "imprecise": "that eta, the labels, the gains and P-bar fit together at stage(s) {stages}, "
    "where cancellation or underflow hides them",
    "floors": "that no narrower eta pair exists, or none at all, at stage(s) {stages}",
    "sampling": "{finding}",
    "intensity": "any sampling behind the noise: the bounds are for the stored covariance, which "
    "was not checked against an intensity",
    "plant": "any sampling behind E, B and H, which was not checked: the result has a sampling "
    "time, but no continuous plant",
}


def sentence(statement: Statement) -> str:
    """As an item of a list, under which `game` names the rest of the scope."""
    match statement:
        case Enclosure():
            return _enclosure(statement)
        case said.AllStates(scope, horizon):
            whose = _VALUES[scope.free].format("loop" if scope.feedback == "output" else "K")
            text = f"lower <= value <= upper {whose}, at every stage, state and alpha"
            constant = ", where each bound is x'Ux plus its constant" * scope.affine
            return f"{text}, for L = {horizon}{constant}"
        case said.EveryHorizon(scope):
            return f"with {steady_law(scope)}, the upper bound holds for every horizon"
        case LongRun():
            return _long_run(statement, CLAIM_DIGITS)
        case said.UnboundedHarm(stages=stages, alpha=alpha):
            harm = "after a takeover" if alpha else "even while the defender holds the plant"
            return f"the harm {harm} is unbounded at stage(s) {stage_list(stages)}"
        case said.StageFact(_, horizon, stages, fact, exactly):
            where = "every stage" if len(stages) == horizon else f"stage(s) {stage_list(stages)}"
            precision = ", to the tolerance" * (not exactly)
            return f"{_FACTS[fact]}, at {where}, for the stored P-bar{precision}"
        case said.ScaledPrices():
            return (
                "what follows has S for I, and holds for every S between a/a[0, 0] and d/d[0, 0], "
                "entry by entry"
            )
        case said.Sampled(finding=finding):
            return finding
        case said.Crossing():
            return _crossing(statement)
    assert_never(statement)


def sentences(statements: Sequence[Statement]) -> Iterator[str]:
    """A whole list, in which the noise and the other conditions are named once."""
    for statement in statements:
        yield sentence(statement) + why_two_rates(statement, statements)
        if isinstance(statement, said.AllStates | said.Crossing):
            yield from (f"all this holds {text}" for text in _conditions(statement.scope))


def why_two_rates(rate: Statement, others: Iterable[Statement]) -> str:
    """What follows the steady bound's rate, if a claim has a lower upper end."""
    if not (isinstance(rate, LongRun) and rate.number is None and rate.upper < math.inf):
        return ""
    is_looser = any(isinstance(each, LongRun) and each.upper < rate.upper for each in others)
    return " (the steady bound's rate, which is looser than the long run's interval)" * is_looser


def as_json(statement: Statement) -> dict[str, Any]:
    """Its fields, with words that stand on their own."""
    words = {"text": sentence(statement), "scope_text": game(statement.scope)}
    words |= {"reading": RATE_READING} if isinstance(statement, LongRun) else {}
    fields = asdict(statement)
    if rule := statement.scope.takeover_rule:
        fields["scope"]["takeover_rule"] = {"kind": rule.kind, **dict(rule.numbers)}
    return {"statement": type(statement).__name__, **fields, **words}


def doubt(what: Doubt) -> str:
    return _DOUBTS[what.about].format(stages=stage_list(what.stages), finding=what.finding)


def tolerance(of_terms: float, of_size: float) -> str:
    return (
        f"{of_terms:.2g} of an entry's terms, and at most {of_size:g} of its size, apart from "
        "underflow"
    )


def setting(scope: Scope) -> str:
    """For a table's title."""
    if scope.charging == "paper":
        return f"in the paper's game with {_GAINS[str(scope.gains)]} held fixed"
    return "against any attacker"


def game(scope: Scope) -> str:
    """The whole scope in one phrase, for a cell or a field."""
    given = "a given loop " if scope.feedback == "output" else "a given K "
    best = "the best control law " if scope.takeover_rule else "the best possible defence "
    who = {None: "", "adversary": given, "both": best}[scope.free]
    charging = [CHARGING[scope.charging]] * (scope.charging != "paper")
    return "; ".join([who + setting(scope), *charging, *_conditions(scope)])


def about_players(scope: Scope) -> list[str]:
    if scope.free == "both":
        return ["Both players may use any control law."]
    law = "loop" if scope.feedback == "output" else "gain K"
    return [f"The defender keeps to its {law}."] * bool(scope.free)


def steady_law(scope: Scope) -> str:
    """The control law that keeps a steady bound."""
    if scope.feedback == "output":
        return "the given loop"
    period = dict(scope.takeover_rule.numbers).get("period", 1) if scope.takeover_rule else 1
    by_phase = scope.free == "both" and period > 1
    return "one K for each phase of the timer" if by_phase else "one constant K"


def about_conditions(scope: Scope) -> list[str]:
    return [f"The bounds hold {text}." for text in _conditions(scope)]


def about_rate(
    rate: LongRun, digits: int, whose: str | None = None, claims: Iterable[Claimed] = ()
) -> list[str]:
    """`whose` names the controller, where there are several."""
    text = _long_run(rate, digits, whose) + why_two_rates(rate, claims)
    return [f"{text[0].upper()}{text[1:]}.", RATE_READING]


def span(horizons: Horizons) -> str:
    """What follows "for"."""
    least, most = horizons.least, horizons.most
    if most is not None:
        return f"L = {least}" if least == most else f"every L from {least} to {most}"
    if horizons.unending:
        return f"the unending game, and for every L >= {least}"
    return f"every L >= {least}" if least > 1 else "every L"


def claim_horizons(*claims: Enclosure) -> str | None:
    """For which horizons all these intervals hold, or None if they share none."""
    if (both := _shared([claim.horizons for claim in claims])) is None:
        return None
    upper = _shared([claim.upper_horizons for claim in claims])
    if upper is None or upper.most == both.most:
        return f"for {span(both)}"
    longer = "every longer L" if upper.least > 1 else "every L"
    return f"for {span(both)}; the upper end holds for {longer}"


def about_horizons(claims: Sequence[Enclosure]) -> list[str]:
    """One note if one will do."""
    if not claims:
        return []
    if shared := claim_horizons(*claims):
        return [f"Each interval holds {shared}."]
    by_holder = len({claim.alpha for claim in claims}) == len(claims)
    names = [f"The interval for V{c.alpha}" if by_holder else f"claims[{c.number}]" for c in claims]
    return [f"{name} holds {claim_horizons(c)}." for name, c in zip(names, claims, strict=True)]


def for_some(names: Iterable[str], note: str) -> str:
    """A note that holds of these rows alone."""
    return f"For {', '.join(names)}: {note[0].lower() if note[1].islower() else note[0]}{note[1:]}"


def about_ranking(claims: Sequence[Claimed]) -> list[str]:
    """A caution, if intervals that stand in one column invite a comparison that does not follow."""
    pairs: list[Any] = [
        (one, other)
        for one, other in itertools.permutations(claims, 2)
        if (one.alpha, type(one)) == (other.alpha, type(other))
    ]
    if any(one.upper < other.lower and not one.below(other) for one, other in pairs):
        return ["Some rows cannot be ranked: their horizons, noise or chances of success differ."]
    return []


def horizons_cell(claims: Sequence[Enclosure]) -> str:
    """The horizons of a row's intervals, in brief."""
    if shared := _shared([claim.horizons for claim in claims]):
        return f"unending or L >= {shared.least}" if shared.unending else span(shared)
    names = (f"{'worst ' * (not claim.is_value)}V{claim.alpha}" for claim in claims)
    return "; ".join(f"{n}: {horizons_cell([c])}" for n, c in zip(names, claims, strict=True))


def unrecorded_horizons_cell(least: int, grows: bool) -> str:
    """For a steady row that does not say how many stages its proofs needed."""
    return "unending" if grows else f"an unrecorded L >= {least} for each interval"


def horizons_title(cells: Iterable[str]) -> str:
    """For a figure of a steady sweep's rows."""
    kinds = {"the unending game" if cell.startswith("unending") else cell for cell in cells}
    return f"for {kinds.pop()}" if len(kinds) == 1 else "each point has its own horizons"


def controller(claim: Claimed) -> str | None:
    """What secures the upper end against any attacker, if the result holds that."""
    scope = claim.scope
    if scope.free is None or claim.controller is None:
        return None
    law = "the loop" if scope.feedback == "output" else "K"
    if scope.takeover_rule:
        return f"{'its own control law' if _is_own(claim) else law} and the rule"
    if claim.controller == "bounds":
        return law
    return "its own controller" if scope.free == "both" else f"{law} and its own takeovers"


def about_controllers(claims: Iterable[Claimed]) -> list[str]:
    if (own := next(filter(_is_own, claims), None)) is None:
        return []
    if own.scope.free == "both":
        return [
            "An interval's own controller picks its gain by the state, and is not K: "
            "strategy(claim) gives it."
        ]
    return ["An interval's own takeovers are not the bounds': strategy(claim) gives them."]


def _is_own(claim: Claimed) -> bool:
    """Whether the defender has anything to choose, and the claim's own graph chooses it."""
    scope = claim.scope
    can_choose = scope.free == "both" or (scope.free == "adversary" and not scope.takeover_rule)
    return can_choose and claim.controller == "claim"


def _enclosure(claim: Enclosure) -> str:
    ends = f"in {interval((claim.lower, claim.upper), CLAIM_DIGITS)}"
    text = f"{_subject(claim)} is {'infinite' if claim.lower == math.inf else ends}"
    if claim.kind == "fit":
        text = (
            f"the forms of claims[{claim.number}] enclose V{claim.alpha} at every state, and {text}"
        )
    text += f" {claim_horizons(claim)}" * claim.scope.steady
    return f"{text} (secured by {name})" if (name := controller(claim)) else text


def _crossing(of: said.Crossing) -> str:
    unit = " times the stored shape" * of.is_scaled
    prices = [f"{of.name} <= {of.low!r}{unit}", f"{of.name} >= {of.high!r}{unit}"]
    harsh, mild = prices if of.falls else prices[::-1]
    above, below = f"at least {of.target!r}", f"below {of.target!r}"
    above, below = ("infinite", "finite") if of.target == math.inf else (above, below)
    whose = _VALUES[of.scope.free].format("loop" if of.scope.feedback == "output" else "K")
    if of.x is None or of.horizons is None:
        return (
            f"the long-run cost per stage {whose}, if the {HOLDERS[of.alpha]} holds first, is "
            f"{below} for every {mild}; for every {harsh} the adversary can make it {above}, or "
            f"else {GROWTH}"
        )
    return (
        f"the value V{of.alpha}(x) {whose}, at x = {_state(of.x, 'low.claims[0]')}, is "
        f"{above} for every {harsh}, and {below} for every {mild}; this holds for "
        f"{span(of.horizons)}"
    )


def _state(x: Sequence[float], place: str) -> str:
    return f"{place}.x = {vector(x)}" if len(x) > _WHOLE_STATE else vector(x, entries=len(x))


def _subject(claim: Enclosure) -> str:
    V = f"V{claim.alpha}(x)"
    if claim.is_value:
        state = _state(claim.x, f"claims[{claim.number}]")
        return f"{V} at x = {state}" + f", stage {claim.k}" * bool(claim.k)
    unit = "x'x" if claim.R is None else f"x'Rx (R = claims[{claim.number}].reference)"
    unit = f"x'P{claim.alpha}x (the stored P-bar)" if claim.of_p_bar else unit
    return f"the {'greatest' if claim.kind == 'max' else 'least'} {V} / {unit}"


def _long_run(rate: LongRun, digits: int, whose: str | None = None) -> str:
    first = f", if the {HOLDERS[rate.alpha]} holds first" * (len(rate.holders) == 1)
    if rate.lower == math.inf:
        text = f"the long-run cost per stage is unbounded{first}"
    elif rate.upper == math.inf:
        text = f"no upper bound on the long-run cost per stage is known{first}"
    else:
        whose = whose or (steady_law(rate.scope) if rate.number is None else controller(rate))
        most = rounded(rate.upper, up=True, digits=digits)
        text = f"with {whose}, the long-run cost per stage is at most {most}{first}"
    if rate.lower is not None and rate.lower < math.inf:
        least = rounded(rate.lower, up=False, digits=digits)
        text += f"; the adversary can force at least {least}, or else {GROWTH}"
    if rate.baseline and rate.excess:
        law = "the best" if rate.scope.free == "both" else "the same"
        text += (
            f"; with {law} control law, no adversary and no takeovers it is in "
            f"{interval(rate.baseline, digits)}"
        )
        if rate.lower == math.inf:
            return f"{text}, where the lower end holds unless {GROWTH}"
        text += (
            f", so the attack and the defender's own takeovers add {interval(rate.excess, digits)}"
            ", on the same condition"
        )
    return text


def _rule(scope: Scope, rule: said.StatedRule) -> str:
    """What follows "attempts a takeover"."""
    numbers = dict(rule.numbers)
    if rule.kind == "clock":
        return f"with probability {numbers['chance']!r} at each stage, by a coin of its own"
    if rule.kind == "timer":
        stages = (numbers["phase"] + turn * numbers["period"] for turn in range(3))
        return f"at the stages {', '.join(map(str, stages))} and so on"
    if rule.kind == "timetable":
        return f"with the probabilities {vector(numbers['chances'], entries=_WHOLE_STATE)} by stage"
    if rule.kind == "threshold":
        return f"whenever |x| > {numbers['delta']!r}"
    rows, reads = numbers["weight"], "(y, s)" if scope.feedback == "output" else "x"
    weight = f"has the rows {', '.join(map(vector, rows))}"
    return (
        f"with probability {numbers['ringing']!r} if r'Ar > {numbers['threshold']!r}, and else "
        f"{numbers['quiet']!r}, where r = {reads} and A "
        f"{weight if len(rows) <= _SHORT_WEIGHT else 'is the stored weight'}"
    )


def _conditions(scope: Scope) -> Iterator[str]:
    if scope.noise:
        # Cells of a named law rest on the joint law of the two noises.
        relation = "uncorrelated" if scope.noise == "any" else "independent"
        sensors = f", and for {relation} sensor noise of that kind with the loop's covariance"
        yield (
            f"for {_NOISES[scope.noise]} with mean 0 and the game's covariance, drawn afresh at "
            f"each stage after the inputs{sensors * scope.sensor_noise}"
        )
    if scope.takeover_rule:
        yield f"when the defender attempts a takeover {_rule(scope, scope.takeover_rule)}"
    if scope.feedback == "output":
        start = "its state s and the first sensor noise v" if scope.sensor_noise else "its state s"
        lost = "holds s at 0 (restart)" if scope.restart else "runs on"
        yield (
            f"when the defender's controller reads only its sensors, starts with {start} at 0, "
            f"and {lost} while the adversary holds the plant"
            + f"; the adversary sees {'s and v' if scope.sensor_noise else 's'}"
            + "; its takeovers still read the true state and the holder" * (not scope.takeover_rule)
        )
    for player, chance in zip(HOLDERS, scope.success, strict=True):
        if chance < 1:
            yield f"when the {player}'s lone attempt succeeds with probability {chance!r}"


def _shared(each: Sequence[Horizons | None]) -> Horizons | None:
    shared = each[0]
    for horizons in each[1:]:
        shared = shared and horizons and shared.meet(horizons)
    return shared
