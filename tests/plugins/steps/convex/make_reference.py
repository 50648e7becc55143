#!/usr/bin/env python3
"""Solve three stages of small problems with CVXPY, for convex_test.cpp. Needs cvxpy.

It writes the data, each stage's solution (the next stage starts from it) and reference.toml.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np

HERE = Path(__file__).parent
N = 8
rng = np.random.default_rng(5)
factor = rng.standard_normal((N, 2))
factor /= np.linalg.norm(factor, axis=1, keepdims=True)
truth = factor @ factor.T
seen = np.triu(rng.random((N, N)) < 0.7)
noisy = np.where(seen, truth + 0.1 * rng.standard_normal((N, N)), np.nan)
fixed = np.full((N, N), np.nan)
for cell in [(0, 5), (6, 2), (3, 3)]:
    fixed[cell] = truth[cell]
maps = rng.standard_normal((40, N, N))
sensed = maps.reshape(40, -1) @ truth.ravel() + 0.5 * rng.standard_normal(40)
DATA = {"noisy": noisy, "small": noisy / N, "fixed": fixed, "A": maps, "y": sensed}

CONSTRAINTS = {
    '"psd"': lambda x: [x == x.T, x >> 0],
    '"unit-diagonal"': lambda x: [cp.diag(x) == 1],
    '"unit-trace"': lambda x: [cp.trace(x) == 1],
    '{ type = "fixed-entries", data = "fixed.npy" }': lambda x: [
        x[i, j] == fixed[i, j] for i, j in np.argwhere(~np.isnan(fixed))
    ],
    '{ type = "diagonal-bound", bound = 1.0 }': lambda x: [cp.diag(x) <= 1],
    '{ type = "spectral-bound", bound = 3.9 }': lambda x: [cp.sigma_max(x) <= 3.9],
}
PSD, DIAGONAL, TRACE, FIXED, BOUND, SPECTRAL = CONSTRAINTS
CASES = [  # data, constraints, phi
    ("A", [], 2),
    ("A", [FIXED, SPECTRAL], 1),
    ("A", [PSD, BOUND], 2),
    ("noisy", [DIAGONAL], 2),
    ("noisy", [PSD], 1),
    ("noisy", [PSD, DIAGONAL], 2),
    ("noisy", [PSD, FIXED, BOUND], 2),
    ("small", [PSD, TRACE], 2),
    ("noisy", [PSD, DIAGONAL, FIXED, SPECTRAL], 2),
]


def credits(values, rho, phi):
    if phi == 1:
        return (rho * values >= 1) * 1.0
    return np.minimum(1 + 1e-3 - (rho * values + 1) ** -0.5, 1)


def stages(data, constraints, phi):
    x = cp.Variable((N, N))
    if data == "A":
        measured, y = maps.reshape(40, -1) @ cp.vec(x, order="C"), sensed
    else:
        measured, y = x[np.nonzero(seen)], DATA[data][seen]
    rules = [cp.norm(measured - y) <= 0.25 * np.linalg.norm(y)]
    rules += [rule for name in constraints for rule in CONSTRAINTS[name](x)]
    w, rho = np.zeros((N, N)), None
    for _ in range(3):
        problem = cp.Problem(cp.Minimize(cp.normNuc(x) - cp.sum(cp.multiply(w, x))), rules)
        problem.solve(cp.SCS, eps=1e-9, max_iters=200_000)
        assert problem.status == cp.OPTIMAL, problem.status
        u, values, vt = np.linalg.svd(x.value)
        values[values < 1e-5 * values[0]] = 0
        rho = 10 / values[0] if rho is None else 1.25 * rho
        w = (u * (credits(values, rho, phi) * (values > 0))) @ vt
        yield float(problem.value), float(1 / rho), (u * values) @ vt


if __name__ == "__main__":
    text, solutions = "# Written by make_reference.py.\n", []
    for data, constraints, phi in CASES:
        objectives, epsilons, xs = zip(*stages(data, constraints, phi), strict=True)
        solutions += xs
        operator = f'"entries", data = "{data}.npy"'
        if data == "A":
            operator = '"dense", matrix = "A.npy", measurements = "y.npy"'
        text += (
            f"\n[[case]]\nobjectives = {list(objectives)}\nepsilons = {list(epsilons)}\n"
            f'[case.config]\npreset = "multi-stage"\noperator = {{ type = {operator} }}\n'
            f"term.regulariser.phi = {phi}\nfit.radius = 0.25\n"
            f"constraint = [{', '.join(constraints)}]\n"
        )
    (HERE / "reference.toml").write_text(text)
    for name, array in {**DATA, "solutions": np.vstack(solutions)}.items():
        np.save(HERE / f"{name}.npy", array)
