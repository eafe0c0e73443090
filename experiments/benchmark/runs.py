"""The measurements. Every job that makes a claim also verifies it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

import flipdyn_sdp as fd

from .. import families, processes
from . import meters, references

Result = TypeVar("Result", bound=fd.Bounds)

SOLVERS = ("eigen", "clarabel", "scs")
RTOL = 1e-4
_ROD = """\
G0 = 1
G1 = 2
M = 1
N = 1
a = 0.25
d = 0.45
horizon = 20

[plant]
time = "continuous"
dt = 0.01
A = "rod.npz:A"
B = "rod.npz:B"
"""


@dataclass(frozen=True)
class Ratio:
    """One figure over another, in the same unit."""

    measured: float
    reference: float

    @property
    def value(self) -> float:
        return self.measured / self.reference


def paper_value(game: fd.Game) -> fd.Bounds:
    """From the game to the proved value at x0 under the paper's gains."""
    return _with_proved_value(fd.certify(fd.solve(game)))


def saddle_value(game: fd.Game) -> fd.Bounds:
    return _with_proved_value(fd.saddle(game))


def timing(game: fd.Game, rounds: int) -> dict[str, float]:
    """Each job's seconds."""
    solutions = [fd.solve(game, solver) for solver in SOLVERS]  # also compiles the LMIs
    for other in solutions[1:]:
        np.testing.assert_allclose(other.width, solutions[0].width, atol=1e-6)
    jobs = {"baseline": references.baseline(solutions[0])}
    jobs |= {solver: partial(fd.solve, game, solver) for solver in SOLVERS}
    jobs |= {"paper": partial(paper_value, game), "saddle": partial(saddle_value, game)}
    return meters.best_times(jobs, rounds)


def saved_saddle_value(game: fd.Game, path: Path) -> None:
    fd.save(saddle_value(game), path)


def horizon_growth(n: int, rounds: int) -> tuple[Ratio, Ratio]:
    """The seconds and the bytes of a saddle value at L = 200, over those at L = 20."""
    jobs = {f"L = {L}": partial(saddle_value, families.mixed(n, L)) for L in (200, 20)}
    seconds = meters.best_times(jobs, rounds).values()
    return Ratio(*seconds), Ratio(*map(meters.allocated_bytes, jobs.values()))


def full_cones(n: int) -> Ratio:
    """Two stages with n × n cones, over the same with projected ones."""
    game = families.mixed(n, 2)
    # These first calls compile the problems, which is left out of both times.
    np.testing.assert_allclose(references.full_cones(game), fd.solve(game).eta, atol=1e-6)
    full = meters.best_times({"full": partial(references.full_cones, game)}, 1)
    projected = meters.best_times({"projected": partial(fd.solve, game)}, 5)
    return Ratio(full["full"], projected["projected"])


def commands(folder: Path, rounds: int) -> dict[str, Ratio]:
    """Whole processes on the default example, over one that only imports CVXPY."""
    result = str(folder / "result.json")
    processes.run(processes.flipdyn("solve", "-o", result))
    lines = {
        "import": ["-c", "import cvxpy"],
        "solve": processes.flipdyn("solve"),
        "verify": processes.flipdyn("verify", result),
        "thresholds": processes.flipdyn("thresholds"),
    }
    jobs = {name: partial(processes.run, line) for name, line in lines.items()}
    times = meters.best_times(jobs, rounds)
    reference = times.pop("import")
    return {name: Ratio(seconds, reference) for name, seconds in times.items()}


def steady_pasteuriser(rounds: int) -> Ratio:
    """The whole process `flipdyn saddle --example pasteuriser --steady`, over `flipdyn solve`."""
    lines = {"saddle": ["--example", "pasteuriser", "--steady"], "solve": []}
    jobs = {
        word: partial(processes.run, processes.flipdyn(word, *line)) for word, line in lines.items()
    }
    return Ratio(*meters.best_times(jobs, rounds).values())


def steady_rod(folder: Path, cells: int, rounds: int) -> Ratio:
    """The whole process `flipdyn saddle --steady`, over one call of SciPy's Riccati solver."""
    path = write_rod(folder, cells)
    jobs = {
        "steady": partial(processes.run, processes.flipdyn("saddle", str(path), "--steady")),
        "riccati": references.riccati_solver(fd.load_game(path)),
    }
    return Ratio(*meters.best_times(jobs, rounds).values())


def write_rod(folder: Path, cells: int) -> Path:
    """A rod with cold ends, which both players heat a quarter of the way along."""
    A = 400 * (np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells))
    np.savez(folder / "rod.npz", A=A, B=np.eye(cells)[:, [cells // 4]])
    (path := folder / "rod.toml").write_text(_ROD, "utf-8")
    return path


def verified(bounds: Result) -> Result:
    if not (report := fd.verify(bounds)):
        raise SystemExit(str(report))
    return bounds


def _with_proved_value(bounds: fd.Bounds) -> fd.Bounds:
    value = bounds.at(None, 0, RTOL)
    if not value.upper - value.lower <= RTOL * value.upper:
        raise SystemExit(f"{bounds}: {value} is wider than {RTOL}, so its time would mislead.")
    return verified(bounds.with_claims(value))
