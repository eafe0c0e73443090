import math

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments.tightness import games, tables, widths


def test_a_claim_that_does_not_verify_has_no_width():
    bounds = fd.saddle(fd.example("paper-scalar", horizon=2))
    honest = bounds.at(None)
    assert widths.measure("scalar", bounds, [lambda: honest])[0].width < 1e-6
    with pytest.raises(SystemExit, match="not verified"):
        widths.measure("scalar", bounds, [lambda: honest._replace(upper=honest.lower * 0.99)])


def test_a_summary_skips_an_infinite_value_but_counts_a_missing_bound():
    ends = {"narrow": (0.99, 1), "wide": (1, 2), "open": (1, math.inf), "infinite": (math.inf,) * 2}
    found = [widths.Measured(name, *pair, seconds=1) for name, pair in ends.items()]
    assert tables.summary(found, 0.1) == ["1e-01", "1/3", "5.0e-01", "inf (open)", "1.0"]


def test_fees_and_noise_are_sized_by_x0():
    variants = games.variants(fd.example(x0=[3, 4]))
    alone, priced = variants["noise, with fees alone"], variants["unrelated price matrices"]
    assert (alone.a, alone.d, alone.a_fee, alone.d_fee) == (0, 0, 0.25 * 25, 0.45 * 25)
    assert math.sqrt(np.trace(alone.noise)) == pytest.approx(0.5)
    assert np.trace(priced.a) == pytest.approx(0.5)
    assert not np.allclose(priced.a @ priced.d, priced.d @ priced.a)
