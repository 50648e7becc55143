"""One call into the core: its data, its config and its thread."""

import json
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from . import _core, _data
from ._result import ConvergenceWarning, Result

Progress = Callable[[int, float], bool | None]
Folders = Iterable[str | os.PathLike[str]]
Callback = Callable[[_data.Parts], _data.Parts]


def _is_list_of_tables(key: str) -> bool:
    lists = ("term", "constraint", "measurements", "attempt", "check")
    return key in lists or key.endswith((".after", ".transform"))


def _check_adjoint(operator: Any) -> None:
    """The dot test, on a real x and z = A x."""
    x = np.random.default_rng(0).standard_normal(operator.shape[1])
    z = np.ravel(operator.matvec(x))
    forward, backward = np.vdot(z, z).real, np.vdot(x, operator.rmatvec(z)).real
    error = abs(forward - backward) / forward if 0 < forward < np.inf else 0
    message = f"`rmatvec` is not the adjoint of `matvec`: the dot test is off by {error:.1%}"
    if error > 0.1:
        raise _core.Error(message)
    if error > 1e-3:
        warnings.warn(f"{message}, so the result is only approximate", stacklevel=2)


class Run:
    def __init__(self, progress: Progress | None, plugin_dirs: Folders) -> None:
        interrupted = self._interrupted = threading.Event()

        def keep_going(iteration: int, change: float) -> bool:
            # Iteration 0 is a poll from the choosing of settings.
            verdict = progress(iteration, change) if progress and iteration > 0 else None
            return not interrupted.is_set() and (verdict is None or bool(verdict))

        self.core = _core.Run([os.fspath(folder) for folder in plugin_dirs], keep_going)
        self._callbacks: list[tuple[Callback, Callback]] = []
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
        if hasattr(value, "rmatvec"):
            return self.toml({"type": value}, key)
        if isinstance(value, (list, tuple)) and _is_list_of_tables(key):
            items = (self.toml(item, f"{key}.{n}") for n, item in enumerate(value))
            return f"[{', '.join(items)}]"
        self._add_data(f"<{key}>", value)
        return json.dumps(f"<{key}>", ensure_ascii=False)

    def assignments(self, table: Mapping[str, Any], prefix: str = "") -> list[str]:
        if hasattr(table.get("type"), "rmatvec"):
            add = self._add_operator if prefix.endswith("operator.") else self._add_transform
            table = add(dict(table))
        elif table.get("type") == "dense" and _data.is_sparse(table.get("matrix")):
            table = {**table, "type": "sparse", "matrix": table["matrix"].conj()}
        return [
            f"{json.dumps(key, ensure_ascii=False)} = {self.toml(value, prefix + key)}"
            for key, value in table.items()
            if value is not None
        ]

    def _add_data(self, name: str, data: Any) -> None:
        if name.endswith((".data>", ".sigma>", "step.weights>")):
            if not _data.is_sparse(data) and np.ndim(data) == 1:
                data = _data.as_numbers(data)[:, None]
            self.core.add_entries(
                name, _data.to_entries(data), _data.column_names(data), _data.text_columns(data)
            )
        elif _data.is_sparse(data):
            if np.isnan(data.tocoo().data).any():
                raise _core.Error(f"{name}: a value is NaN or infinite")
            self.core.add_sparse(name, _data.summed_entries(data))
        else:
            array = _data.as_numbers(data)
            self.core.add_array(name, array.shape, _data.to_parts(array))

    def _register(self, operator: Any) -> tuple[str, bool, Callback, Callback]:
        """A plugin's name for a LinearOperator, whether it is complex, and its two maps."""
        name = f"scipy-{len(self._callbacks) + 1}" if self._callbacks else "scipy"
        self._callbacks.append((self.guarded(operator.matvec), self.guarded(operator.rmatvec)))
        _check_adjoint(operator)
        return name, np.issubdtype(operator.dtype, np.complexfloating), *self._callbacks[-1]

    def _add_operator(self, table: dict[str, Any]) -> dict[str, Any]:
        operator = table["type"]
        rows, cols = table.pop("shape", (operator.shape[1], 1))
        given = np.size(table.get("measurements", []))
        if operator.shape != (given, rows * cols):
            raise _core.Error(
                f"the LinearOperator has the shape {operator.shape}, but there are {given} "
                f"measurements of a {rows} x {cols} unknown"
            )
        name, is_complex, forward, backward = self._register(operator)
        self.core.add_operator(name, rows, cols, is_complex, forward, backward)
        if np.ndim(table["measurements"]) > 1:
            # They are in the order in which the operator returns them, which is NumPy's.
            table["measurements"] = _data.as_numbers(table["measurements"]).ravel()
        return {**table, "type": name}

    def _add_transform(self, table: dict[str, Any]) -> dict[str, Any]:
        outputs, unknowns = table["type"].shape
        rows, cols = table.pop("shape", (outputs, 1))
        if rows * cols != outputs:
            raise _core.Error(
                f"the transform returns {outputs} values, but its `shape` is {rows} x {cols}"
            )
        name, is_complex, forward, backward = self._register(table["type"])
        self.core.add_transform(name, rows, cols, unknowns, is_complex, forward, backward)
        return {**table, "type": name}

    def guarded(self, function: Callable[[Any], Any]) -> Callback:
        """A function of arrays as the core calls it. What it raises comes out of `execute`."""
        failures = self._failures

        def call(parts: _data.Parts) -> _data.Parts:
            try:
                return _data.to_parts(function(_data.from_parts(parts)))
            except Exception as error:
                failures.append(error)
                raise

        return call

    def execute(self, call: Callable[[], _core.Solved]) -> Result:
        """Runs `call` in another thread, so that this one can take Ctrl-C."""
        future: Future[_core.Solved] = Future()

        def solve() -> None:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)

        # Only the main thread gets Ctrl-C, and once it has ended no thread can be started.
        if threading.current_thread() is not threading.main_thread():
            solve()
        else:
            worker = threading.Thread(target=solve)
            worker.start()
            try:
                while not wait([future], timeout=0.1).done:
                    pass
            except BaseException:
                self._interrupted.set()
                self.core.interrupt()
                raise
            finally:
                worker.join()
        if self._failures:
            raise self._failures[0]
        result = Result(future.result())
        for message in result.summary["warnings"]:
            warnings.warn(message, stacklevel=3)
        if not result.converged:
            warnings.warn(result.summary["message"], ConvergenceWarning, stacklevel=3)
        return result
