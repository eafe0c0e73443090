import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import flipdyn_sdp as fd

TYPES = [".3f", ".0f", "f", ".2e", ".0E", "g", ".3g", ".0g", "#.3g", ".1%", ".4", "+,.2f", "_.12g"]


def exact(text):
    scale = 100 if text.endswith("%") else 1
    return Fraction(text.rstrip("%").replace(",", "")) / scale


def numbers():
    rng = np.random.default_rng(0)
    some = (rng.normal(size=150) * 10.0 ** rng.integers(-8, 12, 150)).tolist()
    hard = [0.1, 0.3, 0.9995, 999.9999, 9.99999e-5, 1e22, 1e23, 5e-324, 1.7976931348623157e308]
    return some + hard + [-number for number in hard]


@pytest.mark.parametrize("spec", TYPES)
def test_ends_enclose_the_number_and_one_is_what_a_float_prints(spec):
    for number in numbers():
        ends = format(fd.Interval(number, number), spec)[1:-1].split(", ")
        assert exact(ends[0]) <= Fraction(number) <= exact(ends[1])
        if "%" not in spec or abs(number) < 1e12:  # a float rounds its product with 100
            assert format(number, spec) in ends


@pytest.mark.parametrize(
    "spec", [*TYPES, " .1f", "z.1f", "#.0f", "#.0e", "F", "n", "08.2f", "=+9g"]
)
@pytest.mark.parametrize("ends", [(-2.0, 0.0), (-0.0, 5.0), (-math.inf, math.inf), (math.nan, 1.0)])
def test_ends_that_need_no_rounding_look_like_floats(ends, spec):
    assert format(fd.Interval(*ends), spec) == f"[{ends[0]:{spec}}, {ends[1]:{spec}}]"


def test_a_width_is_the_whole_interval_s():
    interval = fd.Interval(-0.25, 0.125)
    assert f"{interval:*^15.1f}|{interval:13.1f}|{interval:<15}|" == (
        "**[-0.3, 0.2]**|  [-0.3, 0.2]|[-0.25, 0.125] |"
    )
    assert f"{interval}" == str(interval)
    with pytest.raises(ValueError):
        format(interval, "d")


def test_every_kind_of_claim_is_formatted_outward():
    bounds = fd.certify(fd.solve(fd.example(), "eigen"))
    value, worst = bounds.at([1, 0], rtol=1e-6), bounds.extreme()
    (proved,) = fd.verify(bounds.with_claims(value)).claims
    assert {f"{v:.3f}" for v in (value, proved, pickle.loads(pickle.dumps(value)))} == {
        "[4.550, 4.551]"
    }
    assert f"{worst:.2f}" == "[6.60, 6.61]"
