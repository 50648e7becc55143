"""What a result offers is still there after pickling."""

import pickle

import irls
import numpy as np


def line(x, a, b):
    return a + b * x


def test_a_curve_keeps_its_covariance():
    x = np.arange(12.0)
    y = 1 + 2 * x + np.random.default_rng(0).standard_normal(12)
    wanted = np.polyfit(x, y, 1, cov=True)[1][::-1, ::-1]
    for fit in (irls.fit_curve("y ~ a + b*x", {"x": x, "y": y}), irls.fit_curve(line, x, y)):
        copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
        np.testing.assert_allclose(copy.covariance, wanted, 1e-6)
    np.testing.assert_array_equal(copy.intervals(x)["low"], fit.intervals(x)["low"])
