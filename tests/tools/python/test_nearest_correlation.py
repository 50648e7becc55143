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
        definite = (vectors * values.clip(0)) @ vectors.conj().T / scales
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


@pytest.mark.parametrize("size", [0.15, 1, 0.2 + 0.5j])
def test_equal_weights_take_a_few_decompositions(broken, size):
    """At these sizes, few and then about half of the eigenvalues are negative."""
    upper = np.triu(broken, 1) * 2 * size
    data = upper + upper.conj().T + np.eye(25)
    assert np.linalg.eigvalsh(data)[0] < 0
    result = nearest(data, step={"weights": np.full((25, 25), 7.0), "max_steps": 10})
    assert result.converged
    np.testing.assert_allclose(result.x, alternating_projections(data, unit_diagonal()), atol=1e-8)
    change = np.linalg.norm(result.x - data)
    assert result.summary["objective"] == pytest.approx(7 * change**2 / 2)


@pytest.mark.parametrize("size", [30, 3000])
def test_data_far_from_any_correlation_matrix_meets_the_conditions_of_a_minimum(broken, size):
    result = nearest(size * broken, step={"max_steps": 200})
    assert result.converged and np.linalg.eigvalsh(result.x)[0] > -1e-8
    change = result.x - size * broken
    slack = (change - np.diag(np.diag(change @ result.x))) / size
    assert np.linalg.eigvalsh(slack)[0] > -1e-7 and abs(slack @ result.x).max() < 1e-7


def test_holes_are_free(broken):
    valid = (nearest(broken).x + np.eye(25)) / 2
    holes = np.add.outer(np.arange(25), np.arange(25)) % 7 == 0
    result = nearest(np.where(holes, np.nan, valid))
    assert result.converged and np.linalg.eigvalsh(result.x)[0] > -1e-8
    np.testing.assert_allclose(result.x[~holes], valid[~holes], atol=1e-8)


def test_too_few_steps_are_no_success(broken):
    with pytest.warns(UserWarning, match="max_steps = 2"):
        assert not nearest(broken, step={"max_steps": 2}).converged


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
