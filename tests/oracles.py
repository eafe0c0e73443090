"""Reference computations, written from the paper's formulas. They use none of the package."""

import itertools

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import linprog


def gains(stage, P0, P1, u, o):
    """K and W of Theorem 2, for numbers or arrays u and o."""
    E, B, H = stage.E, stage.B, stage.H
    tu, to = (1 - np.asarray(eta, dtype=float)[..., None, None] ** 2 for eta in (u, o))
    K = -np.linalg.solve(tu * (B.T @ P0 @ B) + stage.M, tu * (B.T @ P0 @ E))
    W = -np.linalg.solve(to * (H.T @ P1 @ H) - stage.N, to * (H.T @ P1 @ E))
    return K, W


def spectrum(stage, P0, P1, u, o):
    """The least and the greatest eigenvalue of Δ(u, o)."""
    K, W = gains(stage, P0, P1, u, o)
    held, seized = stage.E + stage.B @ K, stage.E + stage.H @ W
    values = np.linalg.eigvalsh(seized.mT @ P1 @ seized - held.mT @ P0 @ held)
    return values[..., 0], values[..., -1]


def satisfies_lemma(stage, P0, P1, u, o):
    s, cap = np.sqrt(stage.a * stage.d), np.sqrt(min(stage.a, stage.d) / max(stage.a, stage.d))
    low, high = spectrum(stage, P0, P1, u, o)
    return (o > 0) & (o <= u) & (u < cap) & (low * u >= s) & (high * o <= s)


def brute_force_width(stage, P0, P1):
    """The least u − o, or None: for each u on a grid the greatest feasible o, zooming in on u."""
    s = np.sqrt(stage.a * stage.d)
    cap = np.sqrt(min(stage.a, stage.d) / max(stage.a, stage.d)) * (1 - 1e-9)

    def bisect(holds, good, bad):
        for _ in range(32):
            middle = (good + bad) / 2
            ok = holds(middle)
            good, bad = np.where(ok, middle, good), np.where(ok, bad, middle)
        return good

    def greatest_o(u):
        top = bisect(lambda o: spectrum(stage, P0, P1, u, o)[0] * u >= s, 0 * u, u)
        ladder = np.append(np.geomspace(1, 1e-4, 60), 0)[:, None] * top
        rung = (spectrum(stage, P0, P1, u, ladder)[1] * ladder <= s).argmax(axis=0)
        good, bad = (ladder[i, np.arange(len(u))] for i in (rung, np.maximum(rung - 1, 0)))
        return bisect(lambda o: spectrum(stage, P0, P1, u, o)[1] * o <= s, good, bad)

    best = np.inf
    grid = np.union1d(np.linspace(0, cap, 151)[1:], np.geomspace(1e-7, 0.99 * cap, 60))
    for _ in range(8):
        o = greatest_o(grid)
        widths = np.where(satisfies_lemma(stage, P0, P1, grid, o), grid - o, np.inf)
        i = widths.argmin()
        if widths[i] == np.inf:
            break
        best = min(best, widths[i])
        left, right = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        grid = np.union1d(np.linspace(left, grid[i], 9), np.linspace(grid[i], right, 9))
    return None if best == np.inf else best


def takeover_matrix(v0, v1, a, d, alpha):
    """The paper's cost-to-go matrix. Rows: the defender idles or acts. Columns: the adversary."""
    if alpha == 0:
        return np.array([[v0, v1 - a], [v0 + d, v0 + d - a]])
    return np.array([[v1, v1 - a], [v0 + d, v1 + d - a]])


def lp_value(matrix):
    """The value of a 2 × 2 zero-sum game whose row player minimises."""
    result = linprog(
        [0, 0, 1],
        A_ub=np.hstack([matrix.T, -np.ones((2, 1))]),
        b_ub=[0, 0],
        A_eq=[[1, 1, 0]],
        b_eq=[1],
        bounds=[(0, 1), (0, 1), (None, None)],
    )
    return result.fun


def lp_tree(policy, x, k=0):
    """(V0, V1) at x, with every stage game solved by an LP."""
    game = policy.game
    if k == game.horizon:
        return tuple(x @ G @ x for G in game.terminal)
    stage, u, w = game.stage(k), policy.K[k] @ x, policy.W[k] @ x
    v0 = lp_tree(policy, stage.E @ x + stage.B @ u, k + 1)[0]
    v1 = lp_tree(policy, stage.E @ x + stage.H @ w, k + 1)[1]
    a, d = stage.a * x @ x + stage.a_fee, stage.d * x @ x + stage.d_fee
    # What a lone attempt leads to, on average.
    seized, regained = v0 + game.a_success * (v1 - v0), v1 + game.d_success * (v0 - v1)
    return (
        x @ stage.G0 @ x + u @ stage.M @ u + lp_value(takeover_matrix(v0, seized, a, d, 0)),
        x @ stage.G1 @ x - w @ stage.N @ w + lp_value(takeover_matrix(regained, v1, a, d, 1)),
    )


def saddle_by_grid(game, K=None, directions=240):
    """(V0, V1) at (1, 0)."""
    return tuple(V[0] for V in saddle_on_circle(game, K, directions))


def saddle_on_circle(game, K, directions):
    """V0 and V1 over half a turn, for a constant planar game with one input each.

    This is dynamic programming on a grid of directions, and knows no Riccati equation.
    """
    angles = np.linspace(0, np.pi, directions, endpoint=False)
    x = np.column_stack([np.cos(angles), np.sin(angles)])
    prices = [X if np.ndim(X) else X * np.eye(2) for X in (game.a, game.d)]
    *costs, a, d = [((x @ G) * x).sum(axis=1) for G in (game.G0, game.G1, *prices)]

    def entering(V, inputs, price, u):
        z = (x @ game.E.T)[:, None] + u[..., None] * inputs[:, 0]
        direction = np.arctan2(z[..., 1], z[..., 0])
        return price * u**2 + (z**2).sum(axis=2) * np.interp(direction, angles, V, period=np.pi)

    def best(V, inputs, price):
        centre = np.zeros((directions, 1))
        for span in (20, 0.5, 0.0125):
            u = centre + np.linspace(-span, span, 81)
            signed = np.sign(price) * entering(V, inputs, price, u)
            centre = np.take_along_axis(u, signed.argmin(axis=1)[:, None], 1)
        return np.sign(price) * signed.min(axis=1)

    V, (M, N) = costs, (game.M.item(), game.N.item())
    for _ in range(game.horizon):
        v0 = best(V[0], game.B, M) if K is None else entering(V[0], game.B, M, (x @ K)[:, None])
        v0, v1 = v0.ravel(), best(V[1], game.H, -N)
        V = [costs[i] + matrix_value(takeover_matrix(v0, v1, a, d, i)) for i in (0, 1)]
    return V


def scalar_saddle_by_grid(game, x0, noise=((0, 1),), points=1201):
    """(V0, V1) at x0, for a constant scalar game with fees, and noise given as (value, chance).

    Dynamic programming on a grid of states. It interpolates V/(1 + x²), which stays bounded.
    """
    x = np.sinh(np.linspace(-6, 6, points)) / 5
    E, B, H, G0, G1, M, N = (
        getattr(game, name).item() for name in ["E", "B", "H", "G0", "G1", "M", "N"]
    )
    a, d = game.a * x**2 + game.a_fee, game.d * x**2 + game.d_fee

    def at(V, z):
        return np.interp(z, x, V / (1 + x**2)) * (1 + z**2)

    def best(V, inputs, price):
        centre = np.zeros((points, 1))
        for span in (4, 0.2, 0.01):
            u = centre + np.linspace(-span, span, 41) * np.hypot(1, x)[:, None]
            z = E * x[:, None] + inputs * u
            signed = np.sign(price) * (price * u**2 + sum(p * at(V, z + xi) for xi, p in noise))
            centre = np.take_along_axis(u, signed.argmin(axis=1)[:, None], 1)
        return np.sign(price) * signed.min(axis=1)

    V = costs = G0 * x**2, G1 * x**2
    for _ in range(game.horizon):
        v0, v1 = best(V[0], B, M), best(V[1], H, -N)
        V = [costs[i] + matrix_value(takeover_matrix(v0, v1, a, d, i)) for i in (0, 1)]
    return at(V[0], x0), at(V[1], x0)


def matrix_value(matrix):
    """As `lp_value`, for many games at once: a saddle point, or else the mixed value."""
    (p, q), (r, s) = matrix
    ceiling, floor = matrix.max(axis=1).min(axis=0), matrix.min(axis=0).max(axis=0)
    pure = ceiling - floor < 1e-13
    return np.where(pure, ceiling, (p * s - q * r) / np.where(pure, 1, p + s - q - r))


def squared_h_infinity_norm(E, H, G):
    """From w to the root of G times x, by a sweep over frequency."""
    z = np.exp(1j * np.linspace(0, np.pi, 20_001))[:, None, None]
    response = np.linalg.solve(z * np.eye(len(E)) - E, H)
    return np.linalg.eigvalsh(response.conj().mT @ G @ response).max()


def lqr(game):
    """The steady cost matrix and gain with no adversary."""
    P = solve_discrete_are(game.E, game.B, game.G0, game.M)
    return P, -np.linalg.solve(game.M + game.B.T @ P @ game.B, game.B.T @ P @ game.E)


def rate_of_gain(game, K):
    """The cost per stage of u = Kx with no adversary."""
    K = np.atleast_2d(K)
    spread = solve_discrete_lyapunov(game.E + game.B @ K, game.noise)
    return np.trace((game.G0 + K.T @ game.M @ K) @ spread)


def rate_of_lqg(game, C, sensor_noise):
    """The textbook cost per stage: LQR's, and that of the filtered estimate's error."""
    (P, K), C, R = lqr(game), np.atleast_2d(C), np.atleast_2d(sensor_noise)
    prior = solve_discrete_are(game.E.T, C.T, game.noise, R)
    error = prior - prior @ C.T @ np.linalg.solve(C @ prior @ C.T + R, C @ prior)
    return np.trace(P @ game.noise) + np.trace(K.T @ (game.M + game.B.T @ P @ game.B) @ K @ error)


def worst_case_of_loop(game, loop, attempts, alpha):
    """Vα at x0 for a loop whose takeovers are attempted at known stages, with fees alone.

    Without noise nothing is random, so it tries each sequence of the adversary's attempts, and
    finds the best inputs for each by a Riccati recursion in (x, s).
    """
    n, memory = game.n, len(loop.Ac)
    K = np.hstack([loop.Dc @ loop.C, loop.Cc])
    running_on = np.block([[game.E, np.zeros((n, memory))], [loop.Bc @ loop.C, loop.Ac]])
    seized = block_diag(game.E, 0 * loop.Ac) if loop.restart else running_on
    B, H = (np.pad(X, ((0, memory), (0, 0))) for X in (game.B, game.H))
    held, G = running_on + B @ K, [np.pad(X, (0, memory)) for X in (game.G0, game.G1)]
    z, costs = np.pad(game.x0, (0, memory)), []
    for attacks in itertools.product((0, 1), repeat=game.horizon):
        holders = [alpha]
        for defends, attack in zip(attempts, attacks, strict=True):
            holders.append(holders[-1] if defends == attack else attack)
        P = G[holders[-1]]
        for before, after in reversed(list(itertools.pairwise(holders))):
            if after:
                P = P + P @ H @ np.linalg.solve(game.N - H.T @ P @ H, H.T @ P)
            P = G[before] + (
                seized.T @ P @ seized if after else held.T @ P @ held + K.T @ game.M @ K
            )
        costs.append(z @ P @ z + game.d_fee * sum(attempts) - game.a_fee * sum(attacks))
    return max(costs)
