"""IRLSPCA, against scikit-learn's PCA and against a known subspace."""

import pickle

import irls
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import subspace_angles
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.utils.estimator_checks import check_estimator


def tables(rows, cols, rank, is_oddly_scaled=False, outliers=0.05, seed=0):
    """The truth, the same with noise, and that with holes and outliers."""
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal((rows, rank)) * np.linspace(1, 0.4, rank)
    truth = scores @ rng.standard_normal((rank, cols))
    noisy = truth + 0.1 * truth.std() * rng.standard_normal(truth.shape)
    gross = truth.std() * rng.uniform(5, 20, truth.shape) * rng.choice([-1, 1, 1, 1], truth.shape)
    spoilt = noisy + gross * (rng.random(truth.shape) < outliers)
    spoilt[rng.random(truth.shape) < 0.2] = np.nan
    units = 10 ** rng.uniform(-2, 2, cols) if is_oddly_scaled else 1
    centre = rng.normal(0, 20, cols)
    return [(table + centre) * units for table in (truth, noisy, spoilt)]


def angle(one, other):
    return np.degrees(subspace_angles(one.components_.T, other.components_.T).max())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("robust", [False, True])
def test_it_keeps_the_contract(robust):
    assert check_estimator(irls.IRLSPCA(robust=robust))


@pytest.mark.parametrize(
    "options", [{}, {"n_components": 2, "whiten": True}, {"n_components": 0.9}]
)
@pytest.mark.parametrize("shape", [(80, 6), (12, 40)])
def test_it_is_pca_on_complete_data(shape, options):
    table = tables(*shape, 3)[1]
    ours, peer = irls.IRLSPCA(**options).fit(table), PCA(svd_solver="full", **options).fit(table)
    for name in vars(peer):
        if name.endswith("_"):
            np.testing.assert_allclose(getattr(ours, name), getattr(peer, name), atol=1e-12)
    scores = ours.transform(table + 1)
    np.testing.assert_allclose(scores, peer.transform(table + 1), atol=1e-10)
    np.testing.assert_allclose(ours.inverse_transform(scores), peer.inverse_transform(scores))


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(
    ("rows", "cols", "rank", "is_oddly_scaled"),
    [(400, 8, 2, False), (60, 300, 3, False), (300, 24, 3, True)],
)
def test_it_finds_the_subspace_and_the_scores_of_new_rows(
    rows, cols, rank, is_oddly_scaled, robust
):
    truth, noisy, spoilt = tables(2 * rows, cols, rank, is_oddly_scaled, 0.05 * robust)
    wanted = PCA(rank, svd_solver="full").fit(truth[:rows])
    ours = irls.IRLSPCA(rank, robust=robust).fit(spoilt[:rows])
    unspoilt = PCA(rank, svd_solver="full").fit(noisy[:rows])
    assert angle(ours, wanted) < 2 * angle(unspoilt, wanted)
    if robust:
        plain = PCA(rank, svd_solver="full").fit(SimpleImputer().fit_transform(spoilt[:rows]))
        assert angle(ours, wanted) < 0.1 * angle(plain, wanted)
    assert np.mean(ours.outliers_ != (abs(spoilt - noisy) > 0)[:rows]) < 0.003
    scores = (truth[rows:] - ours.mean_) @ ours.components_.T
    found = pickle.loads(pickle.dumps(ours)).transform(spoilt[rows:])
    assert np.linalg.norm(found - scores) < 0.15 * np.linalg.norm(scores)


def test_it_is_exact_without_noise():
    truth, noisy, spoilt = tables(200, 20, 3, is_oddly_scaled=True)
    ours = irls.IRLSPCA(3, robust=True).fit(np.where(spoilt == noisy, truth, spoilt))
    np.testing.assert_allclose(ours.components_, PCA(3).fit(truth).components_, atol=1e-6)


def test_outliers_do_not_depend_on_units_and_spare_rare_flags():
    table = tables(150, 10, 2)[2]
    table[:, 0], table[:, 1] = np.arange(150) < 3, 7
    table[:, 2] = np.where(np.arange(150) % 3, 0, np.arange(150) % 7)
    table[5, 1], table[9] = 1e6, np.nan
    found = irls.IRLSPCA(2, robust=True).fit(table).outliers_
    assert not found[:, [0, 2]].any() and np.flatnonzero(found[:, 1]).tolist() == [5]
    scaled = table * 10.0 ** np.arange(0, 30, 3)
    assert np.array_equal(irls.IRLSPCA(2, robust=True).fit(scaled).outliers_, found)


def test_frames_have_names_and_bad_input_is_refused():
    frame = pd.DataFrame(tables(40, 4, 1, outliers=0)[2], columns=[*"abcd"], index=range(5, 45))
    pca = irls.IRLSPCA(2).set_output(transform="pandas")
    scores = pca.fit_transform(frame)
    assert list(scores) == ["irlspca0", "irlspca1"] and scores.index.equals(frame.index)
    assert list(pca.feature_names_in_) == [*"abcd"]
    np.testing.assert_allclose(pca.transform(frame[:1] * np.nan), 0, atol=1e-12)
    with pytest.raises(irls.Error, match="feature 2 has no values"):
        pca.fit(frame.assign(c=np.nan))
    with pytest.raises(ValueError, match="n_components=9"):
        irls.IRLSPCA(9).fit(frame.fillna(0))
