"""One trial for each seed: make a claim of one kind, verify it, forge it, and judge exactly."""

import re
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp.checker.memory import Memory
from flipdyn_sdp.errors import collect_warnings
from flipdyn_sdp.results.verify import examine

from . import statements
from .kinds import KINDS, UNVERIFIED

FAULTS = ("false claims", "honest but not verified", "crashes")
# Each kind's turns are spread evenly, so that any run of seeds has about its share.
_TURNS = [((i + 0.5) / kind.share, name) for name, kind in KINDS.items() for i in range(kind.share)]
_SCHEDULE = [name for _, name in sorted(_TURNS)]


def kind_of(seed: int) -> str:
    return _SCHEDULE[seed % len(_SCHEDULE)]


def run_seeds(
    seeds: Iterable[int], kind: str | None = None
) -> tuple[Counter[tuple[str, str]], list[str]]:
    """Counts by (kind, outcome), and a line for each fault. By default a seed sets its own kind."""
    counts, faults = Counter(), []
    for seed in seeds:
        name = kind or kind_of(seed)
        counts[name, "games"] += 1
        try:
            with collect_warnings(), warnings.catch_warnings(action="error"):
                outcomes = trial(seed, name, counts)
        except fd.FlipDynError:
            outcomes = {"refused": ""}
        except Exception:
            outcomes = {"crashes": traceback.format_exc(-2)}
        counts.update((name, outcome) for outcome in outcomes)
        faults += [f"seed {seed}, {name}, {o}: {outcomes[o]}" for o in outcomes if o in FAULTS]
    return counts, faults


def trial(seed: int, kind: str, counts: Counter[tuple[str, str]]) -> dict[str, str]:
    result, truths, forgeries = KINDS[kind].make(np.random.default_rng(seed))
    counts.update(("regime", str(name)) for name in getattr(result.solution, "regime", ()))
    outcomes, memory = {}, Memory()  # which spares a forged claim a second proof of the bounds

    def check(result: fd.Bounds) -> fd.Report:
        return examine(result, "fast", memory=memory)[0]

    if kind != UNVERIFIED:
        report = check(result)
        outcomes = {"verified": ""} if report else {FAULTS[1]: report.failures[0]}
        if result.solution and report and not _doubts_stage_0(report):
            truths |= statements.of_first_stage(result.solution)
    for what, forged in forgeries:
        counts.update([(kind, "forgeries"), ("forged", what)])
        try:
            report = check(forged)
        except fd.LimitError:  # refused, so not verified
            continue
        if report and not (what.startswith("solution") and _doubts_stage_0(report)):
            truths[f"a forged {what} is rejected"] = False
    if false := [name for name, holds in truths.items() if not holds]:
        outcomes[FAULTS[0]] = ", ".join(false)
    return outcomes


def _doubts_stage_0(report: fd.Report) -> bool:
    """A doubt of the floor or of the sampling is no excuse for a false P̄, η or label."""
    return any(re.search(r"(together at|that) stage\(s\) 0\b", text) for text in report.not_proved)
