"""Each key that a preset writes, and each part of its terms, takes effect or is warned of."""

import hashlib
import shutil
from itertools import zip_longest

import irls
import numpy as np
import pytest
import tomllib
from driver import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PRESETS = ROOT / "tools/presets"
EXAMPLES = ROOT / "tools/examples"
# The data of the presets that have no example of their own name.
BORROWED = {"robust-curve": "nr-irls"}
# Their examples are larger than this test needs.
IMAGES = ("total-variation", "log-variation", "wavelet")
WORDS = {
    "regulariser": ["schatten", "log-det", "entry-lp", "entry-log", "row-lp", "cauchy"],
    "weight": ["geometric", "harmonic", "diagonal", "left"],
    "smoothing": ["decay", {"type": "fixed", "epsilon": 0.37}],
    "step": ["direct", "cg", "pcg", "splitting", "convex", "mixture", "tangent-cg"],
    "transform": ["difference", "gradient"],
    "constraint": ["nonnegative", {"type": "spectral-bound", "bound": 1e3}],
    "fit": ["exact", {"type": "penalty", "lambda": 0.37}],
    "form": ["max", "sum"],
    "padding": ["zero", "epsilon", "one"],
    "svd": ["full", "partial"],
    "centre": ["none"],
    "scale": ["none", 3.0],
    "time": ["columns"],
    "field": ["complex"],
    "stands_for": ["irls-m"],
    "check": ["nonzero"],
}


def leaves(node, path=()):
    """The paths of the keys, where a plugin's `type` stands for its whole table."""
    if isinstance(node, (dict, list)):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            if key not in ("operator", "preset"):
                yield from [path] if key == "type" else leaves(child, (*path, key))
    else:
        yield path


def value_at(node, path):
    for key in path:
        node = node[key] if isinstance(node, list) else (node or {}).get(key)
    return node


def setting(path, value):
    """The config that has only this key."""
    if not path:
        return value
    inner = setting(path[1:], value)
    return [{}] * path[0] + [inner] if isinstance(path[0], int) else {path[0]: inner}


def other_values(name, value):
    if isinstance(value, bool) or name == "normalised":
        return [not value]
    if isinstance(value, int):
        return [1, 2, value + 1, 0, 2 * value, 16]
    if isinstance(value, float):
        return [2 * value, value / 2, 0.9, 1e-3, 0.0]
    return WORDS[name]


def merged(base, changes):
    if isinstance(base, list) and isinstance(changes, dict):
        return merged(base, [changes])
    if isinstance(base, dict) and isinstance(changes, list):
        return merged([base], changes)
    if isinstance(base, list) and isinstance(changes, list):
        return [merged(*pair) for pair in zip_longest(base, changes, fillvalue={})]
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return base if isinstance(changes, dict) and not changes else changes
    if changes.get("type", base.get("type")) != base.get("type"):
        return changes
    return base | {key: merged(base.get(key), value) for key, value in changes.items()}


def load(path):
    config = tomllib.loads(path.read_text())
    name = config.pop("preset", None)
    return merged(load(PRESETS / f"{name}.toml"), config) if name else config


def completions():
    """Data and fits on which different keys come into play."""
    rng = np.random.default_rng(0)
    x = 100 + 10 * rng.standard_normal((44, 2)) @ rng.standard_normal((2, 36))
    for (rows, cols), noise, share in (
        ((16, 14), 0.3, 0.85),
        ((24, 20), 0, 0.8),
        ((16, 14), 0.3, 0.65),
        ((44, 36), 0.3, 0.8),
        ((16, 14), 0.3, 1),
    ):
        data = x[:rows, :cols] + noise * rng.standard_normal((rows, cols))
        operator = {"data": np.where(rng.random(data.shape) < share, data, np.nan)}
        yield {"operator": operator}
    yield {"operator": {"data": x[:16, :14]}, "fit": {"type": "penalty", "lambda": 0.1}}
    tastes = np.add.outer(np.arange(44), np.arange(36)) % 2
    yield {
        "operator": {
            "data": np.where(
                rng.random(x.shape) < 0.9 - 0.8 * tastes, x + 30 * tastes[:, :1], np.nan
            )
        }
    }
    yield {"operator": {"data": str(EXAMPLES / "penguins/penguins.csv")}}


def small_arrays():
    rng = np.random.default_rng(0)
    x = np.einsum("ir,jr,kr->ijk", *(rng.random((n, 3)) for n in (8, 7, 6)))
    for noise, share in ((0.02, 0.8), (0, 0.8), (0.02, 1)):
        noisy = abs(x + noise * rng.standard_normal(x.shape))
        yield np.where(rng.random(x.shape) < share, noisy / 10, np.nan)


def noisy_measurements(name):
    rng = np.random.default_rng(0)
    points, vectors = rng.standard_normal((30, 2)), rng.standard_normal((100, 20))
    if name == "positions":
        lengths = np.linalg.norm(points[:, None] - points, axis=2) * rng.normal(1, 0.02, (30, 30))
        return {
            "operator": {"data": np.where(np.tri(30) * rng.random((30, 30)) > 0.3, lengths, np.nan)}
        }
    intensities = (vectors @ points[:20, 0]) ** 2 * rng.normal(1, 0.02, 100)
    return {"operator": {"left": vectors, "measurements": intensities}}


def variants(name, folder):
    """Configs that start from the preset: its example, and made-up data if it takes entries."""
    example, configs = EXAMPLES / BORROWED.get(name, name), []
    if name in IMAGES:
        return [next(completions()) | {"preset": name, "fit": {"lambda": 1.0}}]
    if name in ("array", "tucker"):
        return [{"preset": name, "operator": {"data": data}} for data in small_arrays()]
    if name.endswith(("correlation", "covariance")):
        rng = np.random.default_rng(0)
        matrix = np.corrcoef(rng.standard_normal((8, 3))) + 0.03 * rng.standard_normal((8, 8))
        data = np.where(np.tri(8, dtype=bool) & (rng.random((8, 8)) < 0.8), matrix, np.nan)
        return [{"preset": name, "operator": {"data": data}}]
    if example.exists():
        shutil.copytree(example, folder, dirs_exist_ok=True)
        own = tomllib.loads((example / "config.toml").read_text())
        configs = [
            {"operator": load(example / "config.toml")["operator"]} if name in BORROWED else own
        ]
    if not configs or name == "robust-pca":
        configs += completions()
    if name == "lasso":
        configs.append(own | {"fit": {"lambda": 0.1}})
    if name in ("phase-lift", "positions"):
        configs.append(own | noisy_measurements(name))
    if name == "hankel":
        wave = np.cos(np.arange(60)) + 0.1 * np.random.default_rng(0).standard_normal(60)
        configs.append({"operator": {"data": wave}, "term": [{"smoothing": {"order": 2}}]})
    return [config | {"preset": name} for config in configs]


def outcome(config):
    """What the user gets, or None if the config is refused."""
    try:
        result = irls.solve(config, threads=1, progress=lambda iteration, _: iteration < 300)
    except irls.Error:
        return None
    summary = result.summary
    digest = hashlib.sha256(result.x.tobytes()).digest(), summary["rank"]
    # Further attempts are made only when a solve is stuck, so it counts that they are planned.
    attempts = summary["config"].count("[[attempt]]")
    return digest, summary["status"], summary["iterations"], summary["warnings"], attempts


@pytest.mark.parametrize("name", sorted(path.stem for path in PRESETS.glob("*.toml")))
def test_each_key_takes_effect_or_is_warned_of(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configs, usual = variants(name, tmp_path), {}
    preset = load(PRESETS / f"{name}.toml")
    paths = set(leaves(preset))
    for number in range(len(preset.get("term", []))):
        paths |= {("term", number, key) for key in ("regulariser", "weight", "scale")}

    def effects(path):
        """For each other value that is not refused, whether it changes what the user gets."""
        key = next(part for part in reversed(path) if isinstance(part, str))
        for number, config in enumerate(configs):
            if number not in usual:
                usual[number] = outcome(config)
            value = value_at(merged(preset, config), path)
            for other in other_values(key, value):
                given = value.get("type") if isinstance(value, dict) else value
                if usual[number] and other != given and not (other == "diagonal" and not given):
                    changed = outcome(merged(config, setting(path, other)))
                    if changed:
                        yield changed != usual[number]

    def is_silent(path):
        found = effects(path)
        return next(found, True) is False and not any(found)

    assert not [path for path in sorted(paths, key=str) if is_silent(path)]
    assert any(usual.values())
