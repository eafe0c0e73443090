"""The benchmark's tables, and its targets."""

from pathlib import Path
from tempfile import TemporaryDirectory

from .. import families
from ..output import Output, print_targets
from . import meters, runs

ROUNDS = {2: 15, 10: 15, 50: 7, 200: 5}  # by the number of states
_COMMAND_TARGETS = {"solve": 2.5, "verify": 0.7, "thresholds": 5}

Target = tuple[str, float, float]


def report(output: Output) -> None:
    output.text("machine", meters.machine())
    with TemporaryDirectory() as folder:
        targets = _sizes(output, Path(folder)) + _ratios(output, Path(folder))
    print_targets(targets)


def _sizes(output: Output, folder: Path) -> list[Target]:
    rows, times = [], {}
    for n, rounds in ROUNDS.items():
        game = families.mixed(n)
        times[n] = runs.timing(game, rounds)
        peak = meters.resident_bytes(runs.saved_saddle_value, game, path := folder / "saddle.npz")
        milliseconds = [1000 * seconds for seconds in times[n].values()]
        rows.append([n, *map(_figure, [*milliseconds, peak / 1e6, path.stat().st_size / 1e6])])
    header = ["n", "baseline", *runs.SOLVERS, "paper's value", "saddle value", "memory", "file"]
    output.table("times", header, rows)

    def over(job: str, reference: str, n: int, limit: float) -> Target:
        return f"{job} over {reference}, n = {n}", limit, times[n][job] / times[n][reference]

    return [
        over("saddle", "baseline", 200, 60),
        over("paper", "baseline", 200, 7),
        *(over(solver, "eigen", n, 3) for solver in ("clarabel", "scs") for n in (2, 10)),
    ]


def _ratios(output: Output, folder: Path) -> list[Target]:
    rows, targets = [], []

    def add(job: str, reference: str, ratio: runs.Ratio, limit: float | None, unit: str) -> None:
        amount = ratio.measured / (1e6 if unit == "MB" else 1)
        rows.append([job, f"{_figure(amount)} {unit}", reference, _figure(ratio.value)])
        if limit:
            targets.append((f"{job} over {reference}", limit, ratio.value))

    for word, ratio in runs.commands(folder, rounds=5).items():
        add(f"`flipdyn {word}`", "importing CVXPY", ratio, _COMMAND_TARGETS[word], "s")
    steady = runs.steady_rod(folder, cells=200, rounds=3)
    add("`flipdyn saddle --steady`, rod", "`solve_discrete_are`", steady, 10, "s")
    time, memory = runs.horizon_growth(50, rounds=3)
    add("saddle value, L = 200", "L = 20", time, 12, "s")
    add("its allocations", "L = 20", memory, 12, "MB")
    add("full cones, n = 30", "projected cones", runs.full_cones(30), None, "s")
    output.table("ratios", ["job", "takes", "against", "ratio"], rows)
    return targets


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
