import pytest
import threadpoolctl

from variolab.threads import algebra_for


@pytest.mark.parametrize(("sites", "expected"), [(100, 1), (5000, 2)])
def test_small_fits_keep_blas_on_one_thread_and_give_it_back(sites, expected, monkeypatch):
    def counts():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if "scipy_openblas" in pool["filepath"]}

    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with algebra_for(1):  # loads both libraries
        if not counts():
            pytest.skip("NumPy and SciPy use another BLAS than that of their wheels")
    with threadpoolctl.threadpool_limits(2, "blas"):
        with algebra_for(sites):
            assert counts() == {expected}
        assert counts() == {2}
