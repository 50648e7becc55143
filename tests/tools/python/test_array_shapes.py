"""Python takes and gives arrays in their own shape."""

import pickle

import irls
import numpy as np
import pytest
import xarray as xr
from scipy.sparse.linalg import aslinearoperator
from tensors import low_rank_array, with_holes

TRUTH = low_rank_array((20, 8, 6), (2, 2, 2))
DATA = with_holes(TRUTH, 0.15)
TERM = {"regulariser": "log-det", "smoothing": {"type": "order", "order": 2}}


@pytest.mark.parametrize(
    "data",
    [
        DATA,
        np.asfortranarray(DATA),
        np.repeat(DATA, 2, axis=1)[:, ::2],
        DATA.astype(">f8"),
        DATA.astype(np.float32),
        DATA.tolist(),
        np.ma.array(np.nan_to_num(DATA, nan=99), mask=np.isnan(DATA)),
    ],
)
def test_an_array_is_filled_in_its_own_shape(data):
    filled = irls.complete(data, 2)
    assert filled.dtype == np.asarray(data).dtype and filled.flags.writeable
    np.testing.assert_allclose(filled, TRUTH, atol=1e-4)
    assert np.array_equal(filled[~np.isnan(DATA)], np.asarray(data)[~np.isnan(DATA)])


@pytest.mark.parametrize("shape", [(20, 48), (20, 8, 6)])
def test_a_data_array_comes_back_as_one(shape):
    noisy = DATA + 0.05 * np.random.default_rng(3).standard_normal(DATA.shape)
    data = xr.DataArray(
        noisy.reshape(shape).astype(np.float32),
        {"time": np.arange(20) + np.datetime64("2020-01-01"), "height": 2.0},
        ["time", "y", "x"][: len(shape)],
        "wind",
        {"units": "m/s"},
    )
    before = data.copy()
    filled, low, high = irls.intervals(data)
    for one in (filled, low, high, irls.complete(data), *irls.draws(data, 1)):
        assert one.dtype == np.float32 and one.notnull().all()
        xr.testing.assert_identical(one.where(data.notnull()), before)
    assert (low <= filled).all() and (filled <= high).all() and (low < high).any()
    xr.testing.assert_identical(data, before)
    with pytest.raises(irls.Error, match="Dataset"):
        irls.complete(data.to_dataset())


def test_a_solve_shows_the_array_everywhere():
    shapes = set()

    class Look(irls.Check):
        def examine(self, result):
            shapes.add(("check", result.x.shape))

    config = {"operator": {"type": "entries", "data": DATA}, "term": [TERM], "check": [Look()]}
    result = irls.solve(
        config, start=TRUTH + 0.01, callback=lambda state: shapes.add(("state", state.x.shape))
    )
    assert shapes == {("check", TRUTH.shape), ("state", TRUTH.shape)}
    assert result.shape == TRUTH.shape and "20 x 8 x 6" in repr(result)
    np.testing.assert_allclose(result.x, TRUTH, atol=1e-6)
    copy = pickle.loads(pickle.dumps(result))
    del copy.x
    np.testing.assert_allclose(copy.x, TRUTH, atol=1e-6)
    np.testing.assert_allclose(
        copy.predict([19, 0], [2, 7], [5, 1]), TRUTH[[19, 0], [2, 7], [5, 1]]
    )
    for positions in (([0], [0]), ([0], [8], [0]), ([20], [0], [0])):
        with pytest.raises(irls.Error):
            result.predict(*positions)
    with pytest.raises(irls.Error, match="has the shape 20 x 6 x 8"):
        irls.solve(config, start=TRUTH.swapaxes(1, 2))


@pytest.mark.parametrize("shape", [[20, 8, 6], (20, 8, 6), np.array([20, 8, 6])])
def test_a_list_of_integers_is_a_value_where_the_key_takes_one(shape):
    operator = {"type": "entries", "data": DATA.reshape(20, -1)}
    result = irls.solve({"shape": shape, "operator": operator, "term": [TERM]})
    np.testing.assert_allclose(result.x, TRUTH, atol=1e-6)
    operator = {"type": "dense", "matrix": [[2, 0], [0, 4]], "measurements": [2, 8]}
    result = irls.solve({"operator": operator, "term": [{"regulariser": "entry-lp"}]})
    np.testing.assert_allclose(result.x, [1, 2])


@pytest.mark.parametrize("is_beside", [True, False])
def test_a_linear_operator_acts_on_the_ravelled_array(is_beside):
    truth = low_rank_array((5, 3, 2), (1, 1, 1))
    matrix = np.random.default_rng(0).standard_normal((25, 30))
    operator = {"type": aslinearoperator(matrix), "measurements": matrix @ truth.ravel()}
    same = {"type": aslinearoperator(np.eye(30)), "shape": truth.shape}
    term = {**TERM, "smoothing": {"type": "order", "order": 1}, "transform": same}
    config = {"operator": operator, "term": [term]}
    (operator if is_beside else config)["shape"] = truth.shape
    np.testing.assert_allclose(irls.solve(config).x, truth, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "rank", "message"),
    [
        (np.ones((3, 0, 2)), 1, "some cells"),
        (np.ones(4), 1, "must be a matrix"),
        (DATA, (2.5, 2, 2), "one for each axis"),
        (DATA, (), "one for each axis"),
        (np.where(np.isnan(DATA), np.inf, DATA), 2, "infinite"),
    ],
)
def test_bad_input_is_refused(data, rank, message):
    with pytest.raises(irls.Error, match=message):
        irls.complete(data, rank)
