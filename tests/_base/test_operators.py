"""QuTiP's settings belong to the user."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import qutip

import qrbf
from qrbf._base.operators import untidy


@pytest.mark.parametrize("setting", [True, False])
def test_the_setting_returns_only_when_the_last_of_two_overlapping_runs_ends(setting):
    with qutip.CoreOptions(auto_tidyup=setting):
        first = untidy()
        second = untidy()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert qutip.settings.core["auto_tidyup"] is False
        second.__exit__(None, None, None)
        assert qutip.settings.core["auto_tidyup"] is setting


@pytest.mark.parametrize("method", ["paper", "walk", "projection"])
def test_simulating_in_four_threads_changes_no_setting_and_no_value(method):
    f = qrbf.fit([0, 1], [1, 2], qrbf.Gaussian(0.5), method=method, tol=0.1)
    before = dict(qutip.settings.core.options)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(qrbf.simulate, [f] * 8, [0.3] * 8))
    assert qutip.settings.core.options == before
    assert [run.value for run in runs] == pytest.approx([qrbf.simulate(f, 0.3).value] * 8)
