"""Two jobs at once give what they give in turn."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import flipdyn_sdp as fd
from flipdyn_sdp import _parallel
from tests.games import planar


@pytest.fixture(autouse=True)
def always_worth_it(monkeypatch):
    monkeypatch.setattr(_parallel, "_LEAST_SIZE", 1)


@pytest.mark.parametrize(("threads", "expected"), [(1, 1), (2, 2)])
def test_it_takes_a_second_thread_only_from_blas(threads, expected):
    with threadpool_limits(threads):
        assert len(set(_parallel.side_by_side([threading.get_ident] * 2, 1))) == expected


@pytest.mark.parametrize("changes", [{}, {"a_fee": np.linspace(0.1, 0.3, 4)}])
def test_a_result_is_the_same_bit_for_bit(tmp_path, changes):
    for threads in (1, 2):
        with threadpool_limits(threads):
            best = fd.saddle(planar(N=2, horizon=4, **changes), aim=1)
            fd.save(best := best.with_claims(best.at([1, 0])), tmp_path / f"{threads}.json")
            assert fd.verify(best)
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "2.json").read_bytes()


@pytest.mark.parametrize("k", [0, 1])
def test_a_fault_is_found_in_either_thread_s_stages(edited, k):
    path = edited(fd.saddle(planar(N=2, horizon=4), aim=0), ["upper", 0, k, 0, 0], lambda x: x / 2)
    with threadpool_limits(2):
        assert any(f"stage {k}:" in failure for failure in fd.verify(path).failures)
