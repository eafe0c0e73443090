"""Lemma 1 on a user's own variables, and a user's own aim inside the search's subproblem."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from .._types import Array
from ..errors import InvalidInputError, SolverError
from . import conic
from .lemma import StepModel, with_defaults
from .subproblem import Subproblem

_ALLOWED = 1e-6  # absolute: by how much a pair may miss the user's constraints
_STAY = 1e-6  # the price of a move beside an objective of unit range; it settles ties
_FLAT = 1e-12  # an objective whose range is this share of its size counts as constant

Pair = tuple[float, float]


def linearised_lemma(
    variables: Sequence[Any],
    at: Pair,
    delta: Array,
    slopes: Sequence[Array],
    S: Array,
    s: float,
    limit: float,
    dearer_price: float,
) -> list[Any]:
    """`delta` and `slopes` are Δ and its two derivatives at `at`. The prices are multiples of S."""
    for variable in variables:
        if not (
            isinstance(variable, cp.Expression) and variable.size == 1 and variable.is_affine()
        ):
            raise InvalidInputError("u and o must be affine CVXPY scalars, such as cp.Variable().")
    u, o = (cp.sum(variable) for variable in variables)
    model = delta + (u - at[0]) * slopes[0] + (o - at[1]) * slopes[1]
    floor, ceiling = s / at[0] * (2 - u / at[0]), s / at[1] * (2 - o / at[1])
    return [
        _in_even_units(model - floor * S, S, dearer_price),
        _in_even_units(ceiling * S - model, S, dearer_price),
        o >= 0,
        o <= u,
        u <= limit,
        _in_even_units(model - dearer_price * S, S, dearer_price),
    ]


def _in_even_units(matrix: Any, S: Array, price: float) -> Any:
    """matrix ⪰ 0, scaled by powers of two to where each state's price is near 1.

    A solver's tolerance would otherwise swallow the states that are measured in small units.
    """
    root = 16.0 ** -np.round(np.log2(price * S.diagonal()) / 8)  # usual units stay as they are
    constraint = cp.multiply(factors := np.outer(root, root), matrix) >> 0
    # CVXPY hands the dual to this method, which takes it back to the game's own units.
    constraint.save_dual_value = partial(_save_dual, constraint.dual_variables[0], factors)
    return constraint


def _save_dual(variable: Any, factors: Array, value: Any) -> None:
    variable.save_value(None if value is None else np.reshape(value, factors.shape) * factors)


class Aim:
    """A convex objective and convex constraints, given as functions of (u, o)."""

    def __init__(self, objective: Any, constraints: Any, least_o: float, limit: float) -> None:
        self._span = least_o, limit
        with conic.LOCK:
            self._pair = u, o = cp.Variable(name="u"), cp.Variable(name="o")
            self._cost = u - o if objective is None else _cost(_call("objective", objective, u, o))
            if {variable.id for variable in self._cost.variables()} - {u.id, o.id}:
                raise InvalidInputError("the objective may depend on no variable but u and o.")
            own = [] if constraints is None else _call("constraints", constraints, u, o)
            self._own = _convex_constraints(own)
            self._centre, self._reach = cp.Parameter(2), cp.Parameter(2)
            self._weights, self._least_y = cp.Parameter(2, nonneg=True), cp.Parameter()
        self._problems: dict[int, tuple[StepModel, cp.Problem]] = {}

    def nearest(self, pair: Pair, solver: str, options: Mapping[str, Any]) -> Pair | None:
        """The nearest pair, in relative terms, that meets the constraints; None if none does."""
        (u, o), (least, limit) = self._pair, self._span
        with conic.LOCK:
            change = cp.Variable(2)
            moved = [u == pair[0] * (1 + change[0]), o == pair[1] * (1 + change[1])]
            in_range = [o >= least, o <= u, u <= limit]
            problem = cp.Problem(cp.Minimize(cp.norm1(change)), self._own + moved + in_range)
        answer = self._solve(problem, change, solver, with_defaults(solver, options))
        if answer.status.startswith(conic.FAILED):
            raise SolverError(f"on your constraints, {solver} {answer.status.rstrip('.')}")
        if answer.points is None:
            return None
        defender, adversary = np.clip(pair * (1 + answer.points[0]), least, limit).tolist()
        return defender, adversary

    def step(
        self, sub: Subproblem, solver: str, options: Mapping[str, Any], stay: bool = False
    ) -> conic.Answer:
        """As `lemma.narrow`, with the user's objective; or with `stay`, the shortest move."""
        with conic.LOCK:
            model, problem = self._problem(sub.blocks.shape[-1])
            model.data.value = model.values(sub)
            self._centre.value = np.array(sub.pair)
            self._reach.value = sub.radius * self._centre.value
            self._least_y.value = np.clip((self._span[0] / sub.pair[1] - 1) / sub.radius, -1, 0)
            self._weights.value = np.array([0, 1] if stay else [self._unit_weight(sub), _STAY])
            return self._solve(problem, model.point, solver, options)

    def cost(self, pair: Any) -> float:
        """Infinite outside the objective's domain."""
        self._assign(pair)
        value = float(self._cost.value)
        return value if np.isfinite(value) else np.inf

    def allows(self, pair: Pair) -> bool:
        """Any variables of the user's own keep the values of the last solve."""
        self._assign(pair)
        return all(np.max(constraint.violation()) <= _ALLOWED for constraint in self._own)

    def _problem(self, size: int) -> tuple[StepModel, cp.Problem]:
        if size not in self._problems:
            model = StepModel(size)
            move = model.point[:2]
            link = cp.hstack(self._pair) == self._centre + cp.multiply(self._reach, move)
            cost = self._weights[0] * self._cost + self._weights[1] * cp.sum_squares(move)
            constraints = [*model.constraints, *self._own, link, move[1] >= self._least_y]
            self._problems[size] = model, cp.Problem(cp.Minimize(cost + model.slack), constraints)
        return self._problems[size]

    def _solve(
        self, problem: cp.Problem, wanted: cp.Variable, solver: str, options: Mapping[str, Any]
    ) -> conic.Answer:
        variables = [wanted, *problem.variables()]
        answer = conic.solve(problem, variables, solver, options)
        for variable, point in zip(variables, answer.points or (), strict=False):
            variable.save_value(point)
        return answer

    def _unit_weight(self, sub: Subproblem) -> float:
        """What gives the objective a range of 1 over the trust region, whatever its units."""
        moves = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
        costs = np.array([self.cost(pair) for pair in sub.pair * (1 + sub.radius * moves)])
        finite = costs[np.isfinite(costs)]
        spread = np.ptp(finite) if len(finite) else 0.0
        return float(1 / spread) if spread > _FLAT * np.abs(finite).max(initial=0) else 0.0

    def _assign(self, pair: Any) -> None:
        for variable, value in zip(self._pair, pair, strict=True):
            variable.value = value


def _call(name: str, function: Any, u: cp.Variable, o: cp.Variable) -> Any:
    if not callable(function):
        example = "u - o" if name == "objective" else "[o >= 0.1]"
        raise InvalidInputError(f"{name} must be a function, such as lambda u, o: {example}.")
    return function(u, o)


def _cost(objective: Any) -> Any:
    if isinstance(objective, cp.Maximize):
        objective = -objective.expr
    elif isinstance(objective, cp.Minimize):
        objective = objective.expr
    if not (isinstance(objective, cp.Expression) and objective.size == 1 and objective.is_convex()):
        raise InvalidInputError(
            "the objective must return a scalar CVXPY expression that is convex by the DCP rules, "
            f"or a Maximize of a concave one, but it returned {objective!s:.60}."
        )
    return cp.sum(objective)


def _convex_constraints(given: Any) -> list[Any]:
    constraints = list(given) if isinstance(given, list | tuple) else [given]
    for constraint in constraints:
        if not (isinstance(constraint, cp.Constraint) and constraint.is_dcp()):
            raise InvalidInputError(
                "constraints must return a list of CVXPY constraints that are convex by the DCP "
                f"rules, but one of them is {constraint!s:.60}."
            )
    return constraints
