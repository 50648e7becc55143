import os
import pickle
import signal
import threading

import irls
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

LOW_RANK = {"regulariser": "log-det", "smoothing": {"type": "order", "order": 2}}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def truth(rng):
    return rng.standard_normal((60, 2)) @ rng.standard_normal((2, 20))


@pytest.fixture
def holes(rng, truth):
    return np.where(rng.random(truth.shape) < 0.4, np.nan, truth)


def test_arrays_real_and_complex(holes, truth):
    seen = ~np.isnan(holes)
    for factor in (1, 1 + 2j):
        filled = irls.complete(factor * holes)
        np.testing.assert_allclose(filled, factor * truth, atol=1e-7)
        np.testing.assert_array_equal(filled[seen], (factor * holes)[seen])


def test_a_sparse_matrix_stores_what_is_observed(holes, truth, tmp_path):
    cells = np.nonzero(~np.isnan(holes))
    sparse = scipy.sparse.csr_array((holes[cells], cells), holes.shape)
    np.testing.assert_allclose(irls.complete(sparse, rank=2), truth, atol=1e-7)
    result = irls.fit(sparse, rank=2)
    np.testing.assert_allclose(result.predict([0, 59], [3, 19]), truth[[0, 59], [3, 19]], atol=1e-7)
    result.save(tmp_path / "m.npz")
    assert np.load(tmp_path / "m.npz")["U"].shape[0] == 60
    with pytest.raises(irls.Error, match="outside"):
        result.predict([60], [0])


def test_a_frame_keeps_its_labels_and_other_columns(holes, truth):
    frame = pd.DataFrame(holes, index=range(100, 160)).add_prefix("c")
    frame.insert(3, "name", "text")
    frame["empty"] = np.nan
    with pytest.warns(UserWarning, match="'empty'"):
        filled = irls.complete(frame, rank=2)
    assert filled.columns.equals(frame.columns) and filled.index.equals(frame.index)
    assert (filled["name"] == "text").all() and filled["empty"].isna().all()
    np.testing.assert_allclose(filled.drop(columns=["name", "empty"]), truth, atol=1e-7)


def test_solve_takes_arrays_and_linear_operators(rng, truth):
    truth = truth[:10, :8]
    maps = rng.standard_normal((60, 10, 8))
    y = maps.reshape(60, -1) @ truth.ravel()
    for operator in (
        {"type": "dense", "matrix": maps},
        {"type": aslinearoperator(maps.reshape(60, -1)), "shape": (10, 8)},
    ):
        result = irls.solve({"operator": {**operator, "measurements": y}, "term": [LOW_RANK]})
        assert result.converged and result.summary["rank"] == 2
        np.testing.assert_allclose(result.x, truth, atol=1e-8)


def test_faults_are_ordinary_exceptions(holes):
    with pytest.raises(ValueError, match="too large"):
        irls.complete(holes, rank=20)
    with pytest.raises(irls.Error, match="Did you mean 'term'"):
        irls.solve({"operator": {"type": "entries", "data": holes}, "tern": 1})
    with pytest.raises(irls.Error, match="infinite"):
        irls.complete([[1, np.inf], [np.nan, 2]])
    failing = LinearOperator((3, 9), lambda x: 1 // 0, lambda z: 1 // 0, dtype=float)
    operator = {"type": failing, "shape": (3, 3), "measurements": np.ones(3)}
    with pytest.raises(ZeroDivisionError):
        irls.solve({"operator": operator, "term": [LOW_RANK]})


def test_progress_can_cancel(holes):
    with pytest.warns(irls.ConvergenceWarning):
        result = irls.fit(holes, rank=2, progress=lambda iteration, change: iteration < 3)
    assert (result.summary["status"], result.summary["iterations"]) == ("cancelled", 3)


def test_ctrl_c_stops_an_endless_solve(holes):
    # The timer's thread can run only if the solve has released the GIL.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        irls.fit(
            holes, rank=2, settings={"stop.min_iterations": 10**9, "stop.max_iterations": 10**9}
        )


def test_the_imputer_passes_the_estimator_checks():
    results = check_estimator(irls.IRLSImputer(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_the_imputer_fills_new_rows_in_a_pipeline(holes, truth):
    target = truth @ np.arange(20)
    pipeline = make_pipeline(irls.IRLSImputer(), LinearRegression()).fit(holes[:45], target[:45])
    pipeline = pickle.loads(pickle.dumps(pipeline))
    np.testing.assert_allclose(pipeline[0].transform(holes[45:]), truth[45:], atol=1e-5)
    assert pipeline.score(holes[45:], target[45:]) > 0.999


def test_the_summary_is_the_drivers(holes):
    summary = irls.fit(holes, rank=2, preset="harmonic-cg").summary
    assert summary["tail"] < 1e-8
    assert len(summary["epsilon"]) == 1
    assert summary["inner_iterations"] > 0
    assert (summary["rows"], summary["columns"]) == holes.shape
    with pytest.raises(irls.Error, match="`rank` must be at least 1"):
        irls.fit(holes, rank=0)
