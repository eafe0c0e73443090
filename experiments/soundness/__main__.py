"""Try seeded small games over wide scales. Exits with 1 if a claim is false or anything fails."""

import os
from collections import Counter

from flipdyn_sdp.sweeps.workers import local_pool

from ..output import Output
from .kinds import KINDS
from .trials import FAULTS, run_seeds

GAMES, FIRST = (
    int(os.environ.get(f"FLIPDYN_{name}", n)) for name, n in (("GAMES", 100_000), ("SEED", 0))
)
_CHUNK = 250

output = Output.from_command_line("measurements.md", __doc__)
seeds = range(FIRST, FIRST + GAMES)
chunks = [seeds[start : start + _CHUNK] for start in range(0, GAMES, _CHUNK)]
counts, faults = Counter(), []
with local_pool(None, len(chunks)) as pool:
    for tally, found in (pool.map if pool else map)(run_seeds, chunks):
        counts += tally
        faults += found
        print(*found, sep="\n", end="\n" * bool(found), flush=True)
outcomes = ("games", "refused", "verified", "forgeries", *FAULTS)
rows = [[kind, *(f"{counts[kind, outcome]:,}" for outcome in outcomes)] for kind in KINDS]
rows.append(["all", *(f"{sum(counts[k, outcome] for k in KINDS):,}" for outcome in outcomes)])
output.table("soundness", ["kind", *outcomes], rows)
for group, block, mark in (("forged", "forgeries", ""), ("regime", "regimes", "`")):
    found = sorted((name, count) for (own, name), count in counts.items() if own == group)
    output.text(block, ", ".join(f"{mark}{name}{mark} {count:,}" for name, count in found) + ".")
raise SystemExit(bool(faults))
