"""The subproblem without a conic solver.

In the eigenvector basis the diagonal of each block is the first-order change of the eigenvalues.
That leaves a few half-planes in (x, y), and the optimum is on the edge of their polygon.
"""

from ...lmi.subproblem import Subproblem
from . import tolerances as tol

_Vertex = tuple[float, float]


def step(sub: Subproblem) -> _Vertex:
    planes = sub.blocks.diagonal(axis1=2, axis2=3).mT.reshape(-1, 3).tolist()
    box = [(-1.0, -1.0), (sub.x_limit, -1.0), (sub.x_limit, 1.0), (-1.0, 1.0)]
    polygon = _clip(box, planes, 0.0)
    if not polygon:
        # Rows have unit size, so a slack of 1 admits the whole box.
        tight, loose, polygon = 0.0, 1.0, box
        for _ in range(tol.SLACK_BISECTIONS):
            slack = (tight + loose) / 2
            if clipped := _clip(box, planes, slack):
                loose, polygon = slack, clipped
            else:
                tight = slack
    return _lowest(polygon, sub.weight, sub.curvature)


def _clip(polygon: list[_Vertex], planes: list[list[float]], slack: float) -> list[_Vertex]:
    for offset, by_x, by_y in planes:
        offset += slack
        if offset >= abs(by_x) + abs(by_y):
            continue
        kept = []
        x0, y0 = polygon[-1]
        before = offset + by_x * x0 + by_y * y0
        for x, y in polygon:
            height = offset + by_x * x + by_y * y
            if (height >= 0) != (before >= 0):
                share = before / (before - height)
                kept.append((x0 + share * (x - x0), y0 + share * (y - y0)))
            if height >= 0:
                kept.append((x, y))
            x0, y0, before = x, y, height
        if not kept:
            return []
        polygon = kept
    return polygon


def _lowest(polygon: list[_Vertex], weight: float, curvature: float) -> _Vertex:
    points = list(polygon)
    x0, y0 = polygon[-1]
    for x, y in polygon:
        dx, dy = x - x0, y - y0
        descent, bend = weight * dy - dx * (1 + curvature * x0), curvature * dx * dx
        if 0 < descent < bend:
            points.append((x0 + descent / bend * dx, y0 + descent / bend * dy))
        x0, y0 = x, y
    # Costs are taken relative to the leftmost point, or a tiny weight would be lost in the sum.
    left = min(points)[0]
    return min(
        points, key=lambda p: (p[0] - left) * (1 + curvature * (p[0] + left) / 2) - weight * p[1]
    )
