"""Whether a line stays on one side of Theorem 1's h, decided exactly in rationals."""

from fractions import Fraction


def line_holds(alpha: int, above: bool, *numbers: float) -> bool:
    """Given a, d, c0, c1, low, high: whether c0 + c1·r is above (or below) hα on [low, high]."""
    a, d, c0, c1, low, high = map(Fraction, numbers)
    if alpha == 1:  # h1 is −h0 with the takeover costs exchanged
        a, d, c0, c1, above = d, a, -c0, -c1, not above

    def clearance(r: Fraction) -> Fraction:
        h0 = 0 if r <= a else r - a if r <= d else d - a * d / r
        return c0 + c1 * r - h0

    # Between kinks the clearance is linear or convex, so its maximum is at a kink or an end.
    corners = [clearance(r) for r in (low, high, a, d) if low <= r <= high]
    if not corners:
        return False
    if not above:
        return max(corners) <= 0
    # So is its minimum, unless r = √(ad/c1) is on the curved piece. There it is c0 − d + 2√(ad·c1).
    start = max(low, a, d)
    if c1 > 0 and start < high and start**2 < a * d / c1 < high**2:
        return min(corners) >= 0 and (c0 >= d or 4 * a * d * c1 >= (d - c0) ** 2)
    return min(corners) >= 0
