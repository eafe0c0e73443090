import numpy as np
import pytest

from flipdyn_sdp.lmi import lemma
from flipdyn_sdp.lmi.subproblem import Subproblem


@pytest.mark.parametrize("solver", ["clarabel", "scs", "cvxopt"])
@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_the_compiled_problem_answers_as_cvxpy_does(solver, size):
    rng = np.random.default_rng(size)
    for _ in range(2):
        blocks = rng.standard_normal((2, 3, size, size)) / size
        blocks = (blocks + blocks.mT) / 2
        blocks[:, 0] = np.eye(size) / 4 + blocks[:, 0] / 20
        sub = Subproblem(blocks, *rng.uniform(0.1, 1, 3), (0.5, 0.4), 0.1)
        (problem := sub.as_cvxpy()).solve("CLARABEL")
        (point,) = lemma.narrow(sub, solver, lemma.with_defaults(solver, {})).points
        np.testing.assert_allclose(point, problem.variables()[0].value, atol=1e-3)
        assert np.linalg.eigvalsh(sub.at(*point[:2])).min() > -1e-6
