"""Random compositions that are well posed, each with its answer from outside the library."""

from dataclasses import dataclass

import numpy as np

REGULARISERS = {
    "spectrum": ("schatten", "log-det"),
    "rows": ("row-lp", "row-log"),
    "entries": ("entry-lp", "entry-log"),
}


@dataclass
class Composition:
    config: dict
    answer: np.ndarray
    label: str


def shrink(x, structure, amount):
    """The proximal map of the convex norm of this structure."""
    if structure == "spectrum":
        u, values, vh = np.linalg.svd(x, full_matrices=False)
        return (u * np.maximum(values - amount, 0)) @ vh
    sizes = np.linalg.norm(x, axis=1, keepdims=True) if structure == "rows" else abs(x)
    return x * np.maximum(1 - amount / np.maximum(sizes, 1e-300), 0)


def convex_minimiser(matrix, y, shape, structure, fit):
    """Douglas-Rachford on the pair (x, r) with matrix @ x - r = y, until it stands still."""
    m, n = matrix.shape
    stretch = np.linalg.norm(matrix, 2) / 2
    joint = np.hstack([matrix, -stretch * np.eye(m)])
    inverse = np.linalg.pinv(joint)
    step = 0.3 * np.linalg.norm(inverse @ y) / np.sqrt(min(shape))
    point = np.zeros(n + m, y.dtype)
    for _ in range(200_000):
        x, r = shrink(point[:n].reshape(shape), structure, step), point[n:]
        if fit["type"] == "penalty":
            r = r / (1 + step * stretch**2 / fit["lambda"])
        elif fit["type"] == "robust":
            r = shrink(r, "entries", step * stretch * fit["scale"])
        else:
            r = r * min(1, fit.get("radius", 0) / stretch / max(np.linalg.norm(r), 1e-300))
        near = np.concatenate([x.ravel(), r])
        mirrored = 2 * near - point
        move = mirrored - inverse @ (joint @ mirrored - y) - near
        point += move
        if np.linalg.norm(move) < 1e-10 * np.linalg.norm(near):
            break
    return x


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.complex = self.rng.random() < 0.2

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def normal(self, *shape):
        values = self.rng.standard_normal(shape)
        return values + 1j * self.rng.standard_normal(shape) if self.complex else values

    def planted(self, structure):
        """A matrix of this structure, and its order."""
        if structure == "spectrum":
            rows, cols = self.one_of((14, 11), (10, 15), (12, 12))
            order = self.one_of(1, 2)
            return self.normal(rows, order) @ self.normal(order, cols), order
        x = self.normal(*((30, 3) if structure == "rows" else (80, 1)))
        x[self.rng.permutation(len(x))[3:]] = 0
        return x, 3

    def operator(self, x, structure, share, stretch):
        """The matrix on x.ravel(), and a function from the measurements to the config's table."""
        rows, cols = x.shape
        kind = self.one_of("dense", "entries" if structure == "spectrum" else "columnwise")
        if kind == "entries":
            seen = np.zeros(x.shape, bool)
            while min(seen.sum(0).min() / rows, seen.sum(1).min() / cols) < 0.6:
                seen = self.rng.random(x.shape) < 0.8

            def table(y):
                data = np.full(x.shape, np.nan, y.dtype)
                data[seen] = y
                return {"type": kind, "data": data}

            return np.eye(x.size)[seen.ravel()], table
        if kind == "columnwise":
            left = stretch * self.normal(int(share * rows), rows) / np.sqrt(share * rows)
            return np.kron(left, np.eye(cols)), lambda y: {
                "type": kind,
                "matrix": left,
                "measurements": y.reshape(-1, cols),
            }
        matrix = stretch * self.normal(int(share * x.size), x.size) / np.sqrt(share * x.size)
        maps = matrix.conj().reshape(-1, rows, cols)
        return matrix, lambda y: {"type": kind, "matrix": maps, "measurements": y}

    def term(self, structure, p, order):
        power, logarithm = REGULARISERS[structure]
        term = {"regulariser": {"type": power, "p": p} if p else logarithm}
        if p:
            term["regulariser"]["form"] = self.one_of("max", "max", "sum")
        if structure == "spectrum":
            term["weight"] = self.one_of("harmonic", "geometric", "arithmetic", "left", "right")
        rules = [None, "decay", {"type": "decay", "factor": self.one_of(0.3, 0.7)}]
        rule = self.one_of(*rules, *([{"type": "order", "order": order}] * 2 if p < 1 else []))
        return term | {"smoothing": rule} if rule else term


def composition(seed):
    """A convex one has its minimiser as the answer, and any other the matrix that was planted."""
    draw = Draw(seed)
    structure = draw.one_of("spectrum", "spectrum", "rows", "entries")
    p = draw.one_of(1.0, 1.0, 0.5, 0)
    kind = draw.one_of("exact", "robust", *(["penalty", "ball"] if p == 1 else ["exact"]))
    x, order = draw.planted(structure)
    stretch = (1, 30, 0.03)[seed % 3] if p < 1 else 1
    matrix, table = draw.operator(x, structure, 0.85 if kind == "robust" else 0.65, stretch)
    y = matrix @ x.ravel()
    typical = np.linalg.norm(y) / np.sqrt(len(y))
    term, fit = draw.term(structure, p, order), {"type": kind}
    if kind == "robust":
        y[draw.rng.choice(len(y), 2, replace=False)] += 5 * typical * draw.normal(2)
        fit["regulariser"] = "entry-log"
        if p == 1:
            fit |= {"regulariser": "entry-lp", "scale": 0.6, "normalised": False}
            fit["smoothing"] = "decay"
    elif kind != "exact":
        y += 0.05 * typical * draw.normal(len(y))
        radius = 0.05 * typical * np.sqrt(len(y))
        fit |= {"lambda": 0.2 * typical} if kind == "penalty" else {"radius": radius}
    if p == 1 and kind in ("penalty", "robust"):
        term["normalised"] = False
    operator, step = table(y), draw.one_of("auto", "auto", "direct", "cg")
    config = {"operator": operator, "term": [term], "fit": fit, "step": step}
    answer = convex_minimiser(matrix, y, x.shape, structure, fit) if p == 1 else x
    return Composition(config, answer, f"{seed}: {operator['type']} {term} {fit} {step}")
