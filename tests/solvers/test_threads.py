"""The solvers run on one BLAS thread, and the caller's own number of threads comes back."""

import pytest
import threadpoolctl

from roasolver import parse_setting, solve
from roasolver.solvers.splitting.admm import Admm
from tests import samples


def thread_counts():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_the_limit_holds_only_while_a_solver_works(monkeypatch, is_interrupted):
    seen, run_round = set(), Admm.run_round

    def watched(*arguments):
        seen.update(thread_counts())
        if is_interrupted:
            raise KeyboardInterrupt
        return run_round(*arguments)

    monkeypatch.setattr(Admm, "run_round", watched)
    with threadpoolctl.threadpool_limits(2, "blas"):
        if thread_counts() != {2}:
            pytest.skip("this BLAS has no pool of threads")
        try:
            assert solve(parse_setting(samples.EXAMPLE), 2, solver="splitting").certified
        except KeyboardInterrupt:
            assert is_interrupted
        assert (seen, thread_counts()) == ({1}, {2})
