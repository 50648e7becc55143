"""Random convex problems with transforms, bounds and several sets, and their dense minimisers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from compositions import Composition, Draw, shrink
from scipy import linalg, ndimage, sparse


@dataclass
class Part:
    """g(matrix @ x - y), by the proximal map of t g. A constraint has no value."""

    matrix: np.ndarray
    y: np.ndarray | float
    prox: Callable
    value: Callable | None = None
    is_equation: bool = False

    def conditioned(self):
        """An equation with orthonormal rows, on which ADMM does not crawl."""
        if not self.is_equation:
            return self
        u, values, vh = np.linalg.svd(self.matrix, full_matrices=False)
        kept = values > 1e-11 * values[0]
        return Part(vh[kept], (u.conj().T @ self.y)[kept] / values[kept], self.prox)


def norm_part(matrix, y, shape, structure, scale):
    def value(v):
        v = v.reshape(shape)
        if structure == "spectrum":
            return scale * np.linalg.norm(v, "nuc")
        return scale * (np.linalg.norm(v, axis=1) if structure == "rows" else abs(v)).sum()

    return Part(
        matrix, y, lambda v, t: shrink(v.reshape(shape), structure, scale * t).ravel(), value
    )


def matrix_of(function, shape):
    """The matrix of a linear map on X.ravel(), and the shape of its result."""
    images = [function(unit.reshape(shape)) for unit in np.eye(np.prod(shape))]
    return np.column_stack([image.ravel() for image in images]), images[0].shape


def gradient(x, periodic):
    def along(axis):
        return np.diff(x, axis=axis, append=np.take(x, [0 if periodic else -1], axis))

    return np.column_stack([along(axis).ravel() for axis in (0, 1)])


def hankel(x):
    window = (len(x) + 1) // 2
    return np.hstack([linalg.hankel(c[:window], c[window - 1 :]) for c in x.T])


def minimiser(parts, size, dtype):
    """ADMM on the sum of the parts, until it stands still."""
    parts = [part.conditioned() for part in parts]
    stretches = [1 / np.linalg.norm(part.matrix, 2) for part in parts]
    scaled = list(zip(stretches, parts, strict=True))
    joint = np.vstack([s * part.matrix for s, part in scaled])
    target = np.concatenate([s * part.y * np.ones(len(part.matrix)) for s, part in scaled])
    inverse, cuts = np.linalg.pinv(joint), np.cumsum([len(part.matrix) for part in parts])[:-1]
    point, step = np.zeros(len(joint), dtype), 0.05
    for _ in range(20_000):
        pieces = zip(scaled, np.split(point, cuts), strict=True)
        near = np.concatenate([s * part.prox(v / s, step / s**2) for (s, part), v in pieces])
        x = inverse @ (2 * near - point + target)
        move = joint @ x - target - near
        point += 1.5 * move
        if np.linalg.norm(move) < 1e-9 * np.sqrt(size):
            break
    return x


class InverseDraw(Draw):
    def __init__(self, seed):
        super().__init__(seed)
        self.shape = self.one_of((24, 1), (6, 5), (5, 7))
        steps = self.normal(*self.shape) * (self.rng.random(self.shape) < 0.2)
        self.x = np.cumsum(steps, 0) + 0.05 * self.normal(*self.shape)

    def transform(self):
        """Its table, its function, and the structures that make sense on it."""
        order, periodic = self.one_of(1, 2), self.one_of(False, True)
        left = self.normal(9, self.shape[0]) * (self.rng.random((9, self.shape[0])) < 0.4)
        labels = self.rng.integers(0, 6, self.shape)
        boundary = "periodic" if periodic else "free"
        return self.one_of(
            (None, lambda x: x, ["entries", "rows"]),
            (
                {"type": "gradient", "boundary": boundary},
                lambda x: gradient(x, periodic),
                ["rows", "entries"],
            ),
            ({"type": "difference", "order": order}, lambda x: np.diff(x, order, 0), ["entries"]),
            ({"type": "matrix", "matrix": sparse.csr_array(left)}, lambda x: left @ x, ["entries"]),
            (
                {"type": "groups", "labels": labels},
                lambda x: np.array([(x * (labels == g)).ravel() for g in range(6)]),
                ["rows"],
            ),
            ({"type": "hankel"}, hankel, ["spectrum"]),
        )

    def regulariser(self):
        table, function, structures = self.transform()
        structure, scale = self.one_of(*structures), self.one_of(1.0, 0.4)
        matrix, shape = matrix_of(function, self.shape)
        name = {"entries": "entry-lp", "rows": "row-lp", "spectrum": "schatten"}[structure]
        term = {"transform": table, "regulariser": name, "scale": scale, "normalised": False}
        return term, norm_part(matrix, 0, shape, structure, scale)

    def measuring(self):
        """The matrix on x.ravel(), and functions that give the table and arrange a vector."""
        rows, cols = self.shape
        kernel = self.rng.random((3, min(cols, 2)))
        boundary = self.one_of("periodic", "zero", "reflect")
        mode = {"periodic": "wrap", "zero": "constant", "reflect": "reflect"}[boundary]
        blur = matrix_of(lambda x: ndimage.convolve(x, kernel, mode=mode), self.shape)[0]
        blurring = {"type": "convolution", "kernel": kernel, "boundary": boundary}
        seen = self.rng.random(self.shape) < 0.7
        mask = np.eye(seen.size)[seen.ravel()]

        def on_grid(y):
            data = np.full(self.shape, np.nan, y.dtype)
            data[seen] = y
            return data

        count = int(0.7 * seen.size)
        a = self.normal(count, seen.size) * (self.rng.random((count, seen.size)) < 0.5) / 3
        return self.one_of(
            (mask, {"type": "entries"}, "data", on_grid),
            (mask @ blur, {"type": "entries", "after": [blurring]}, "data", on_grid),
            (blur, blurring, "measurements", lambda y: y.reshape(rows, cols)),
            (
                a,
                {"type": "sparse", "matrix": sparse.csr_array(a), "cols": cols},
                "measurements",
                np.array,
            ),
            (
                a,
                {"type": "dense", "matrix": a.conj().reshape(-1, rows, cols)},
                "measurements",
                np.array,
            ),
        )

    def measurement_set(self, kinds):
        matrix, operator, key, arrange = self.measuring()
        kind, y = self.one_of(*kinds), matrix @ self.x.ravel()
        sigma = self.rng.uniform(0.5, 2, len(y)) if self.rng.random() < 0.3 else np.ones(len(y))
        noise = 0.1 * self.normal(len(y)) * (kind != "exact")
        y, radius = y + sigma * noise, 1.1 * np.linalg.norm(noise)
        scaled = matrix / sigma[:, None], y / sigma
        fit, part = {
            "exact": ({}, Part(*scaled, lambda v, t: 0 * v, is_equation=True)),
            "penalty": (
                {"lambda": 0.1},
                Part(*scaled, lambda v, t: v / (1 + t / 0.1), lambda v: np.vdot(v, v).real / 0.2),
            ),
            "ball": (
                {"radius": radius},
                Part(*scaled, lambda v, t: v * radius / max(np.linalg.norm(v), radius)),
            ),
            "robust": (
                {
                    "regulariser": "entry-lp",
                    "smoothing": "decay",
                    "scale": 2.3,
                    "normalised": False,
                },
                norm_part(*scaled, -1, "entries", 2.3),
            ),
        }[kind]
        fit = {"type": kind, **fit, "sigma": arrange(sigma) if sigma.std() > 0 else None}
        return {"operator": operator | {key: arrange(y)}, "fit": fit}, part


def objective_parts(draw):
    terms = [draw.regulariser() for _ in range(draw.one_of(1, 1, 2))]
    sets = [draw.measurement_set(["exact", "penalty", "penalty", "ball", "robust"])]
    if draw.rng.random() < 0.25:
        sets.append(draw.measurement_set(["penalty", "ball", "robust"]))
    config = sets[0][0] | {"term": [term for term, _ in terms]}
    config["measurements"] = [table for table, _ in sets[1:]] or None
    parts = [part for _, part in terms + sets]
    if not draw.complex and draw.rng.random() < 0.4:
        is_loose = all(table["fit"]["type"] in ("penalty", "robust") for table, _ in sets)
        low, high = np.quantile(draw.x, [0.2, 0.9] if is_loose else [0, 1])
        config["constraint"] = [{"type": "box", "low": low, "high": high}]
        parts.append(Part(np.eye(draw.x.size), 0, lambda v, t: np.clip(v, low, high)))
    return config, parts


def inverse_problem(seed):
    """The minimiser need not be unique, so the parts come too, to judge another by its cost."""
    draw = InverseDraw(seed)
    config, parts = objective_parts(draw)
    config["step"] = draw.one_of("auto", "auto", "auto", "pcg", "direct", "cg")
    names = [
        (term["transform"] or {"type": "X"})["type"] + " " + term["regulariser"]
        for term in config["term"]
    ]
    label = f"{seed}: {config['operator']['type']} {names} {config['fit']['type']} {config['step']}"
    return Composition(config, minimiser(parts, draw.x.size, draw.x.dtype), label), parts


def cost(parts, x):
    """The objective, and the greatest distance from a constraint."""
    images = [(part, part.matrix @ x.ravel() - part.y) for part in parts]
    distances = [np.linalg.norm(v - part.prox(v, 1)) for part, v in images if not part.value]
    return sum(part.value(v) for part, v in images if part.value), max(distances, default=0)
