"""Set IRLS_COMPOSITIONS to a count, or to FIRST:COUNT, for a longer run."""

import os
import warnings

import irls
import numpy as np
from compositions import composition


def test_converged_means_solved():
    *first, count = map(int, os.environ.get("IRLS_COMPOSITIONS", "16").split(":"))
    wrong, unsolved = [], []
    for seed in range(sum(first), sum(first) + count):
        case = composition(seed)
        with warnings.catch_warnings(action="ignore"):
            result = irls.solve(case.config, threads=1)
        error = np.linalg.norm(result.x.ravel() - case.answer.ravel())
        is_right = error <= 1e-3 * max(np.linalg.norm(case.answer), 1e-3)
        assert np.isfinite([result.summary["objective"], result.summary["optimality"]]).all()
        if not (is_right and result.converged):
            line = f"{case.label}: error {error:.1e}, {result.summary['message']}"
            (wrong if result.converged else unsolved).append(line)
    print(f"{count - len(wrong) - len(unsolved)} of {count} solved", *unsolved, sep="\n")
    assert not wrong, "\n".join(wrong)
    assert len(unsolved) <= 0.05 * count
