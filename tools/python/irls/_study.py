"""Studying a method: what a config states, whether a plugin is sound, and where it succeeds."""

import io
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from . import _core, _data
from ._plugins import Plugin
from ._run import Folders, Run


def explain(config: Mapping[str, Any], *, plugin_dirs: Folders = ()) -> str:
    """What `irls explain` prints: the objective, the attempts, the checks and the steps."""
    run = Run(None, plugin_dirs)
    toml = run.config(config)
    text, doubts = run.wait(lambda: run.core.explain(toml))
    for message in doubts:
        warnings.warn(message, stacklevel=2)
    return text


def check(plugin: Plugin) -> list[str]:
    """Tests a plugin against its contract, as `irls check` does.

    It returns the names of the tests, or raises `Error` with each one that failed.
    """
    if not isinstance(plugin, Plugin):
        raise _data.WrongType(f"check takes an object of a plugin's class, not {plugin!r}")
    run = Run(None, ())
    name = run.add_plugin(plugin)
    findings = run.wait(lambda: run.core.check(name))
    if faults := [f"\n  {test}: {fault}" for test, fault in findings if fault]:
        raise _core.Error(f"{name} fails {len(faults)} of {len(findings)} tests:{''.join(faults)}")
    return [test for test, _ in findings]


@dataclass
class Sweep:
    """The outcome of `sweep`. It prints as a line for each point, and a notebook shows its plot.

    `csv` has a line for each trial, and `svg` is the plot.
    """

    csv: str = field(repr=False)
    svg: str = field(repr=False)
    _lines: list[str]

    def __repr__(self) -> str:
        return "\n".join(self._lines)

    def _repr_svg_(self) -> str:
        return self.svg

    @cached_property
    def frame(self) -> Any:
        """The trials as a pandas frame, with a column for each key of the grid."""
        import pandas as pd

        return pd.read_csv(io.StringIO(self.csv))

    def save_plot(self, path: str | os.PathLike[str]) -> None:
        """Writes the plot to an .svg file."""
        if Path(path).suffix.lower() != ".svg":
            raise _core.Error(f"{path}: the plot's name must end in .svg")
        _core.write_text(os.fspath(path), self.svg)


def sweep(
    config: Mapping[str, Any], *, threads: int | None = None, plugin_dirs: Folders = ()
) -> Sweep:
    """Runs seeded trials on synthetic problems, as `irls sweep` does.

    The config has `problem`, `grid` and `sweep` in place of `operator`. A list of the grid may hold
    plugins. A rule in Python keeps its own `order`, whatever the problem's rank is.
    """
    run = Run(None, plugin_dirs)
    toml = run.config(config)
    return Sweep(*run.wait(lambda: run.core.sweep(toml, threads or 0)))
