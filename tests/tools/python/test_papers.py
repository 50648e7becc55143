"""The experiments that are not sweeps, at small sizes, and the papers' start."""

import sys

import irls
import numpy as np
import pytest
from driver import ROOT

sys.path.insert(0, str(ROOT / "tools/experiments"))
import bi_pan_sun
import sigl
from setting import Setting

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("rule", ["order", "girls"])
def test_start_caps_the_first_epsilon(rule):
    random = np.random.default_rng(0)
    data = 1000 * np.outer(random.normal(size=20), random.normal(size=20))
    data[random.random(data.shape) < 0.4] = np.nan

    def first_epsilon(start):
        term = {"regulariser": "log-det", "smoothing": {"type": rule, "order": 1, "start": start}}
        operator = {"type": "entries", "data": data}
        config = {"operator": operator, "term": [term], "stop": {"max_iterations": 1}}
        return irls.solve(config).summary["epsilon"][0]

    second = np.linalg.svd(np.nan_to_num(data))[1][1]
    assert first_epsilon(None) == pytest.approx(second / (20 if rule == "girls" else 1), rel=0.1)
    assert first_epsilon(1) == 1


@pytest.mark.parametrize("p", [1.1, 1.5, 1.9])
def test_the_parabola_ends_at_the_minimum_beside_least_squares(p):
    grid = np.linspace(0.5, 1, 50001)
    assert sigl.iterate(0.25, p, 1) == pytest.approx(0.4**0.5, abs=1e-4)
    assert sigl.iterate(0.25, p, 200) == pytest.approx(
        grid[sigl.misfit(grid, p).argmin()], abs=1e-4
    )


def test_later_stages_reach_the_rank_of_a_covariance():
    setting = Setting(1, None)
    truth = bi_pan_sun.low_rank_product(setting, 5, 1)
    cells = bi_pan_sun.upper_cells(setting, len(truth))
    config = bi_pan_sun.noisy_completion(setting, truth, cells[200:9750], cells[:200], [])
    first, last = (bi_pan_sun.solve(config, truth, stages) for stages in (1, None))
    # Table 3 has 0.486 at rank 36, and 0.221 at rank 5.
    assert first.error == pytest.approx(0.486, abs=0.05) and first.rank > 25
    assert last.error < 0.23 and last.rank == 5
