"""Random convex configs, real and complex, each with the same problem stated for CVXPY."""

import cvxpy as cp
import numpy as np
from inverse_problems import matrix_of
from scipy import ndimage, sparse


class Problem:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.is_complex = seed % 3 == 0
        self.shape = self.one_of((14, 1), (25, 1), (4, 4), (5, 5), (5, 5), (6, 3))
        self.x = cp.Variable(self.shape[0] * self.shape[1], complex=self.is_complex)
        self.cost, self.conditions, self.words = 0, [], [f"seed {seed}"]
        self.config = {"field": "complex" if self.is_complex else "real"}
        self.truth = self.draw(self.shape) * (rng.random(self.shape) < 0.6)
        self.config["constraint"] = self.constraints()
        self.config["term"] = [self.term() for _ in range(rng.integers(1, 4))]
        self.config |= self.measurements(self.one_of("exact", "ball", "robust", *["penalty"] * 3))
        if rng.random() < 0.2:
            self.config["measurements"] = [self.measurements(self.one_of("robust", "penalty"))]

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def draw(self, shape):
        parts = self.rng.standard_normal((*shape, 2))
        return parts @ [1, 1j] if self.is_complex else parts[..., 0]

    @property
    def matrix(self):
        return cp.reshape(self.x, self.shape, order="C")

    def constraints(self):
        kinds = ["none", "none", "equalities", "inequalities"] + ["box"] * 2 * (not self.is_complex)
        if self.shape[0] == self.shape[1]:
            kinds += ["psd", "density", "correlation", "symmetric", "spectral-bound"]
        kind = self.one_of(*kinds)
        self.words.append(kind)
        if kind == "box":
            self.truth = self.truth.clip(0, 1)
            self.conditions += [self.x >= 0, self.x <= 1]
            return [{"type": "box", "low": 0, "high": 1}]
        if kind.endswith("equalities"):
            return [self.linear_constraint(kind == "equalities")]
        return [] if kind == "none" else self.matrix_constraints(kind)

    def linear_constraint(self, are_equal):
        rows = self.draw((4, self.x.size))
        if are_equal:
            values = rows @ self.truth.ravel()
            rows = rows * (abs(values) / values)[:, None]
            self.conditions.append(rows @ self.x == abs(values))
            return {"type": "linear", "matrix": rows, "equals": abs(values)}
        high = (rows @ self.truth.ravel()).real + 0.01
        self.conditions.append(
            (cp.real(rows @ self.x) if self.is_complex else rows @ self.x) <= high
        )
        return {"type": "linear", "matrix": rows, "high": high}

    def matrix_constraints(self, kind):
        root = self.draw((self.shape[0], 2))
        if kind == "correlation":
            root /= np.linalg.norm(root, axis=1, keepdims=True)
        root /= np.linalg.norm(root) if kind == "density" else 1
        self.truth = root @ root.conj().T
        if kind == "spectral-bound":
            bound = float(np.linalg.norm(self.truth, 2))
            self.conditions.append(cp.sigma_max(self.matrix) <= bound)
            return [{"type": kind, "bound": bound}]
        self.conditions.append(self.matrix == self.matrix.H)
        if kind == "symmetric":
            return [kind]
        self.conditions.append(self.matrix >> 0)
        if kind == "density":
            self.conditions.append(cp.trace(self.matrix) == 1)
        if kind == "correlation":
            self.conditions.append(cp.diag(self.matrix) == 1)
        return ["psd", *{"density": ["unit-trace"], "correlation": ["unit-diagonal"]}.get(kind, [])]

    def transform(self, rows):
        kind = self.one_of("difference", "matrix", "convolution")
        if kind == "difference":
            order = self.one_of(1, 2) if rows > 3 else 1
            return {"type": kind, "order": order}, lambda x: np.diff(x, order, axis=0)
        if kind == "matrix":
            matrix = self.draw((rows + 1, rows)) / np.sqrt(rows)
            return {"type": kind, "matrix": matrix}, lambda x: matrix @ x
        kernel = self.rng.random((2, 1))
        return {"type": kind, "kernel": kernel}, lambda x: ndimage.convolve(x, kernel)

    def term(self):
        term, tables = {}, []
        matrix, shape = np.eye(self.x.size), self.shape
        for _ in range(self.one_of(0, 0, 1, 1, 2)):
            table, function = self.transform(shape[0])
            stage, shape = matrix_of(function, shape)
            matrix = stage @ matrix
            tables.append(table)
        if tables:
            term["transform"] = tables if len(tables) > 1 else tables[0]
        subject = cp.reshape(matrix @ self.x, shape, order="C")
        if self.rng.random() < 0.2:
            term["offset"] = self.draw(shape)
            subject = subject - term["offset"]
        if self.rng.random() < 0.2:
            term["weights"] = self.rng.uniform(-0.3, 2, (shape[0], 1)).clip(0) + np.eye(shape[0], 1)
            subject = np.diagflat(term["weights"]) @ subject
        self.words.append("+".join([*(table["type"] for table in tables), *term]))
        return term | self.penalty(subject, 10 ** self.rng.uniform(-1, 0.5))

    def penalty(self, subject, scale):
        kinds = ["entry-lp", "entry-lp", "row-lp", "column-lp", "schatten", "huber"]
        kind = self.one_of(*kinds, *["pinball"] * (not self.is_complex))
        p = self.one_of(1, 1, 1, 2 if kind == "schatten" else 1.5, 2)
        table = {"regulariser": {"type": kind, "p": p}, "scale": scale, "normalised": False}
        if kind == "huber":
            cost = cp.sum(cp.huber(cp.abs(subject), 1.345 * 0.2)) / 0.4
            table |= {"regulariser": kind, "smoothing": {"type": "fixed", "epsilon": 0.2}}
        elif kind == "pinball":
            cost = cp.sum(0.6 * cp.neg(subject) + 1.4 * cp.pos(subject))
            table["regulariser"] = {"type": kind, "quantile": 0.3}
        elif p == 2:
            cost = cp.sum_squares(subject)
        elif kind == "schatten":
            cost = cp.normNuc(subject) if min(subject.shape) > 1 else cp.norm(subject, "fro")
        elif kind == "entry-lp":
            cost = cp.sum(cp.abs(subject) ** p)
        else:
            cost = cp.sum(cp.norm(cp.abs(subject), axis=int(kind == "row-lp")) ** p)
        self.cost += scale * cost
        self.words.append(f"{kind} {p}")
        return table

    def measurements(self, fit):
        count = int(self.x.size * self.rng.uniform(0.4, 0.7 if fit == "exact" else 1.4))
        kind = self.one_of("dense", "sparse", "entries")
        matrix = self.draw((count, self.x.size)) / np.sqrt(count)
        if kind == "sparse":
            matrix *= self.rng.random(matrix.shape) < 0.4
        if kind == "entries":
            cells = self.rng.permutation(self.x.size)[:count]
            matrix = np.eye(self.x.size)[cells]
        noise = 0.1 * (fit != "exact") * self.draw((len(matrix),))
        y = matrix @ self.truth.ravel() + noise
        operator = {"type": kind, "measurements": y}
        if kind == "dense":
            operator["matrix"] = matrix.conj().reshape(-1, *self.shape)
        elif kind == "sparse":
            operator |= {"matrix": sparse.csr_array(matrix), "cols": self.shape[1]}
        else:
            operator = {"type": kind, "data": np.full(self.shape, np.nan, y.dtype)}
            operator["data"].flat[cells] = y
        self.words.append(f"{kind} {fit}")
        return {"operator": operator, "fit": self.fit(fit, matrix @ self.x - y, noise)}

    def fit(self, kind, residual, noise):
        size = 10 ** self.rng.uniform(-2, 0)
        if kind == "penalty":
            self.cost += cp.sum_squares(residual) / (2 * size)
            return {"type": kind, "lambda": size}
        if kind == "robust":
            self.cost += cp.norm1(residual) / np.sqrt(size)
            return {"type": kind, "regulariser": "entry-lp", "scale": size**-0.5}
        radius = 1.3 * float(np.linalg.norm(noise))
        self.conditions.append(cp.norm(residual) <= radius if radius else residual == 0)
        return {"type": kind, "radius": radius} if radius else kind

    def least_cost(self):
        return cp.Problem(cp.Minimize(self.cost), self.conditions).solve("CLARABEL")

    def cost_and_violation(self, x):
        self.x.value = x.ravel()
        return self.cost.value, max([0, *(np.max(c.violation()) for c in self.conditions)])
