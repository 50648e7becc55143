"""One call into the core: its data, its config and its thread."""

import json
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from . import _core, _data
from ._result import ConvergenceWarning, Result

Progress = Callable[[int, float], bool | None]
Folders = Iterable[str | os.PathLike[str]]


class Run:
    def __init__(self, progress: Progress | None, plugin_dirs: Folders) -> None:
        interrupted = self._interrupted = threading.Event()

        def keep_going(iteration: int, change: float) -> bool:
            # Iteration 0 is a poll from the choosing of settings.
            verdict = progress(iteration, change) if progress and iteration > 0 else None
            return not interrupted.is_set() and (verdict is None or bool(verdict))

        self.core = _core.Run([os.fspath(folder) for folder in plugin_dirs], keep_going)
        self._callbacks: list[Any] = []
        self._failures: list[Exception] = []

    def toml(self, value: Any, key: str) -> str:
        """`value` as TOML. Arrays are handed to the core, and named by their key."""
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, (str, bool)):
            return json.dumps(value, ensure_ascii=False)
        if isinstance(value, (int, float)):
            return repr(value)
        if isinstance(value, Mapping):
            return "{" + ", ".join(self.assignments(value, f"{key}.")) + "}"
        if isinstance(value, (list, tuple)) and key in ("term", "constraint"):
            items = (self.toml(item, f"{key}.{n}") for n, item in enumerate(value))
            return f"[{', '.join(items)}]"
        self._add_data(f"<{key}>", value)
        return json.dumps(f"<{key}>", ensure_ascii=False)

    def assignments(self, table: Mapping[str, Any], prefix: str = "") -> list[str]:
        if hasattr(table.get("type"), "rmatvec"):
            table = self._add_operator(dict(table))
        return [
            f"{json.dumps(key, ensure_ascii=False)} = {self.toml(value, prefix + key)}"
            for key, value in table.items()
            if value is not None
        ]

    def _add_data(self, name: str, data: Any) -> None:
        if name.endswith((".data>", "step.weights>")):
            self.core.add_entries(name, _data.to_entries(data), _data.column_names(data))
        else:
            array = _data.as_numbers(data.toarray() if _data.is_sparse(data) else data)
            self.core.add_array(name, array.shape, _data.to_parts(array))

    def _add_operator(self, table: dict[str, Any]) -> dict[str, Any]:
        operator = table["type"]
        rows, cols = table.pop("shape", (operator.shape[1], 1))
        given = np.size(table.get("measurements", []))
        if operator.shape != (given, rows * cols):
            raise _core.Error(
                f"the LinearOperator has the shape {operator.shape}, but there are {given} "
                f"measurements of a {rows} x {cols} unknown"
            )
        failures = self._failures

        def wrap(function: Callable[[Any], Any]) -> Callable[[_data.Parts], _data.Parts]:
            def call(parts: _data.Parts) -> _data.Parts:
                try:
                    return _data.to_parts(function(_data.from_parts(parts)))
                except Exception as error:
                    failures.append(error)
                    raise

            return call

        forward, backward = self._callbacks = [wrap(operator.matvec), wrap(operator.rmatvec)]
        is_complex = np.issubdtype(operator.dtype, np.complexfloating)
        self.core.add_operator("scipy", rows, cols, is_complex, forward, backward)
        return {**table, "type": "scipy"}

    def execute(self, call: Callable[[], _core.Solved]) -> Result:
        """Runs `call` in another thread, so that this one can take Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(call)
            try:
                while not wait([future], timeout=0.1).done:
                    pass
            except BaseException:
                self._interrupted.set()
                raise
        if self._failures:
            raise self._failures[0]
        result = Result(future.result())
        for message in result.summary["warnings"]:
            warnings.warn(message, stacklevel=3)
        if not result.converged:
            warnings.warn(result.summary["message"], ConvergenceWarning, stacklevel=3)
        return result
