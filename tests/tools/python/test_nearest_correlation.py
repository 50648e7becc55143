import re

import irls
import numpy as np
import pytest


@pytest.fixture
def broken():
    upper = np.triu(np.random.default_rng(5).uniform(-0.7, 0.9, (25, 25)), 1)
    return upper + upper.T + np.eye(25)


def alternating_projections(data, known, scales=1):
    """Higham's method in the norm of scales * X, where `scales` is an outer product."""
    x, correction = data, 0
    for _ in range(5000):
        values, vectors = np.linalg.eigh((shifted := x - correction) * scales)
        definite = (vectors * values.clip(0)) @ vectors.T / scales
        correction = definite - shifted
        x = np.where(np.isnan(known), definite, known)
    return x


def nearest(data, **more):
    operator = {"data": data}
    return irls.solve({"preset": "nearest-correlation", "operator": operator, **more})


def unit_diagonal():
    return np.where(np.eye(25), 1, np.nan)


def test_it_agrees_with_higham_and_leaves_a_valid_matrix_alone(broken):
    result = irls.fit(broken, preset="nearest-correlation")
    assert result.converged and not result.summary["warnings"]
    np.testing.assert_allclose(
        result.x, alternating_projections(broken, unit_diagonal()), atol=1e-8
    )
    assert (np.diag(result.x) == 1).all() and np.linalg.eigvalsh(result.x)[0] > -1e-8
    valid = (result.x + np.eye(25)) / 2
    np.testing.assert_allclose(nearest(valid).x, valid, atol=1e-13)


def test_weights(broken):
    scales = np.outer(*[np.linspace(0.5, 2, 25)] * 2)
    result = nearest(broken, step={"weights": scales**2})
    expected = alternating_projections(broken, unit_diagonal(), scales)
    np.testing.assert_allclose(result.x, expected, atol=1e-7)
    with pytest.raises(irls.Error, match="negative"):
        nearest(broken, step={"weights": -scales})


def test_fixed_entries(broken):
    known = unit_diagonal()
    known[[0, 1, 4, 7], [1, 0, 7, 4]] = broken[[0, 1, 4, 7], [1, 0, 7, 4]]
    constraints = ["psd", "unit-diagonal", {"type": "fixed-entries", "data": known}]
    result = nearest(broken, constraint=constraints)
    np.testing.assert_allclose(result.x, alternating_projections(broken, known), atol=1e-8)

    known[0, 1] = known[1, 0] = 1.5
    with pytest.warns(UserWarning, match="No matrix may meet"):
        assert not nearest(broken, constraint=constraints).converged


@pytest.mark.parametrize("method", ["admm", "factored"])
def test_the_radius_that_a_refusal_suggests_works(broken, method):
    settings = {"step.method": method}
    with pytest.raises(irls.Error, match="too small") as refusal:
        irls.fit(broken, preset="correlation", settings=settings)
    noise = float(re.findall(r"\d\.\d+", str(refusal.value))[-1])
    assert irls.fit(broken, preset="correlation", noise=noise, settings=settings).converged


def test_the_low_rank_preset_says_what_noise_it_assumes():
    with pytest.warns(UserWarning, match="assumes noise of 10%"):
        irls.fit(np.full((5, 5), 0.5) + np.eye(5) / 2, preset="correlation")
