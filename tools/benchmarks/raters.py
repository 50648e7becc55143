"""The peers for ratings. Each fits, and returns a function that predicts at ids counted from 0."""

from collections.abc import Callable

import numpy as np
from problems import Array

Predictor = Callable[[Array, Array], Array]


def libmf(users: Array, items: Array, values: Array, threads: int) -> Predictor:
    from libmf import mf

    ridges = {"lambda_p1": 0, "lambda_q1": 0, "lambda_p2": 0.05, "lambda_q2": 0.05}
    model = mf.MF(k=32, nr_iters=25, nr_threads=threads, quiet=True, **ridges)
    model.fit(np.ascontiguousarray(np.column_stack([users, items, values]), dtype=np.float32))
    # The package's own predict() misreads its list of pairs.
    left, right = model.p_factors(), model.q_factors()
    return lambda rows, cols: np.asarray(np.einsum("ij,ij->i", left[rows], right[cols]))


def myfm(users: Array, items: Array, values: Array, threads: int) -> Predictor:
    from myfm import MyFMRegressor
    from scipy.sparse import eye_array, hstack

    sizes = [int(users.max()) + 1, int(items.max()) + 1]

    def one_hot(rows: Array, cols: Array) -> object:
        user, item = (eye_array(size, format="csr") for size in sizes)
        return hstack([user[rows], item[cols]], format="csr")

    model = MyFMRegressor(rank=16, random_seed=1)
    model.fit(one_hot(users, items), values, n_iter=100, n_kept_samples=95, group_shapes=sizes)
    return lambda rows, cols: np.asarray(model.predict(one_hot(rows, cols)))


def cmfrec(users: Array, items: Array, values: Array, threads: int) -> Predictor:
    from cmfrec import CMF
    from scipy.sparse import coo_array

    model = CMF(
        k=50,
        lambda_=0.1,
        scale_lam=True,
        add_implicit_features=True,
        w_implicit=0.5,
        niter=15,
        nthreads=threads,
        verbose=False,
    ).fit(coo_array((values, (users, items))))
    return lambda rows, cols: np.asarray(model.predict(rows, cols))


RATERS = {"LIBMF": libmf, "myFM": myfm, "cmfrec": cmfrec}
