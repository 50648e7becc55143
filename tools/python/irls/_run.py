"""One call into the core: its data, its config and its thread."""

import json
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import numpy as np

from . import _core, _data
from ._adapters import KINDS, add_plugin
from ._plugins import Plugin, State
from ._polars import as_pandas
from ._result import ConvergenceWarning, Result

Progress = Callable[[int, float], bool | None]
Folders = Iterable[str | os.PathLike[str]]
Callback = Callable[[_data.Parts], _data.Parts]
Watcher = Callable[[State], bool | None]
T = TypeVar("T")


def _is_list_of_tables(key: str) -> bool:
    lists = ("term", "constraint", "measurements", "attempt", "check", "blend")
    return (
        key in (*lists, "set") or key.startswith("grid.") or key.endswith((".after", ".transform"))
    )


def _refuse_type(value: Any, key: str) -> _data.WrongType:
    place = next((part for part in reversed(key.split(".")) if not part.isdigit()), key)
    wanted = "a number, a text, a dict or an array of numbers"
    if place in KINDS:
        wanted = f"a name, a dict or an object of a subclass of irls.{KINDS[place].__name__}"
    given = f"a {type(value).__name__}"
    if isinstance(value, type):
        given = f"the class {value.__name__} itself; write {value.__name__}()"
    return _data.WrongType(f"{key}: must be {wanted}, not {given}")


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


def _with_shared_shape(config: Mapping[str, Any]) -> Mapping[str, Any]:
    """The `shape` of an array may be given by the config, or beside its LinearOperator."""
    operator = config.get("operator")
    if not isinstance(operator, Mapping) or not hasattr(operator.get("type"), "rmatvec"):
        return config
    if "shape" in operator:
        return {"shape": operator["shape"], **config} if np.size(operator["shape"]) > 2 else config
    if config.get("shape") is None:
        return config
    return {**config, "operator": {**operator, "shape": config["shape"]}}


def _lengths(shape: Any) -> list[int]:
    """Of the `shape` beside a LinearOperator."""
    lengths = np.atleast_1d(shape)
    if lengths.ndim > 1 or lengths.dtype.kind not in "iu" or lengths.size == 0 or lengths.min() < 1:
        raise _data.WrongType(f"shape: must be whole numbers of 1 or more, not {shape!r}")
    return [int(length) for length in lengths]


class Run:
    def __init__(
        self, progress: Progress | None, plugin_dirs: Folders, callback: Watcher | None = None
    ) -> None:
        stopped = self._stopped = threading.Event()

        def keep_going(iteration: int, change: float) -> bool:
            # Iteration 0 is a poll from the choosing of settings.
            verdict = progress(iteration, change) if progress and iteration > 0 else None
            return not stopped.is_set() and (verdict is None or bool(verdict))

        def show(*members: Any) -> None:
            verdict = callback(State(*members)) if callback else None
            if isinstance(verdict, bool | np.bool_) and not verdict:
                stopped.set()

        self.core = _core.Run([os.fspath(folder) for folder in plugin_dirs], keep_going)
        # The core only borrows these, so that Python's collector sees every cycle.
        self._functions: list[Callable[..., Any]] = []
        self._failures: list[BaseException] = []
        self._plugins: dict[str, Plugin] = {}
        self._operators = 0
        if callback is not None:
            if not callable(callback):
                raise _data.WrongType(f"callback: must be a function, not {callback!r}")
            self.core.set_callback(self.guard(show))

    def config(self, config: Mapping[str, Any]) -> str:
        """A whole config as TOML."""
        if not isinstance(config, Mapping):
            raise _data.WrongType(f"the config must be a dict, not a {type(config).__name__}")
        return "\n".join(self.assignments(_with_shared_shape(config)))

    def add_plugin(self, plugin: Plugin) -> str:
        """Its name in the core."""
        name, number = plugin.name, 1
        while name in self._plugins and self._plugins[name] is not plugin:
            number += 1
            name = f"{plugin.name}-{number}"
        if name not in self._plugins:
            add_plugin(self.core, name, plugin, self.guard)
            self._plugins[name] = plugin
        return name

    def toml(self, value: Any, key: str, plugin: str = "") -> str:
        """`value` as TOML. Arrays are handed to the core, and named by their key.

        `plugin` is the `type` of the table that has the key.
        """
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, (str, bool)):
            return json.dumps(value, ensure_ascii=False)
        if isinstance(value, (int, float)):
            return repr(value)
        if isinstance(value, Mapping) and not _data.is_sparse(value):
            return "{" + ", ".join(self.assignments(value, f"{key}.")) + "}"
        if isinstance(value, Plugin):
            places = [part for part in key.split(".") if not part.isdigit() and part != "type"]
            if not isinstance(value, KINDS.get(places[-1] if places else "", ())):
                raise _refuse_type(value, key)
            return json.dumps(self.add_plugin(value), ensure_ascii=False)
        if key.startswith("grid.") and isinstance(value, np.ndarray | range):
            value = list(value)
        if hasattr(value, "rmatvec"):
            return self.toml({"type": value}, key)
        if isinstance(value, (list, tuple)) and _is_list_of_tables(key):
            items = (self.toml(item, f"{key}.{n}") for n, item in enumerate(value))
            return f"[{', '.join(items)}]"
        if isinstance(value, list | tuple | range | np.ndarray) and self.core.takes_integers(
            plugin, key.rpartition(".")[2]
        ):
            numbers = np.atleast_1d(value) if isinstance(value, np.ndarray) else value
            return f"[{', '.join(self.toml(item, f'{key}.0') for item in numbers)}]"
        if callable(value):
            raise _refuse_type(value, key)
        try:
            self.add_data(self.core, f"<{key}>", value)
        except _core.Error:
            raise
        except (TypeError, ValueError) as error:
            raise _refuse_type(value, key) from error
        return json.dumps(f"<{key}>", ensure_ascii=False)

    def assignments(self, table: Mapping[str, Any], prefix: str = "") -> list[str]:
        if hasattr(table.get("type"), "rmatvec"):
            add = self._add_operator if prefix.endswith("operator.") else self._add_transform
            table = add(dict(table))
        elif table.get("type") == "dense" and _data.is_sparse(table.get("matrix")):
            table = {**table, "type": "sparse", "matrix": table["matrix"].conj()}
        plugin = table["type"] if isinstance(table.get("type"), str) else ""
        return [
            f"{json.dumps(key, ensure_ascii=False)} = {self.toml(value, prefix + key, plugin)}"
            for key, value in table.items()
            if value is not None
        ]

    @staticmethod
    def add_data(core: _core.Run, name: str, data: Any) -> None:
        data = as_pandas(data)
        if name.endswith((".data>", ".sigma>", "step.weights>", "fit.trials>", "fit.offset>")):
            if not _data.is_sparse(data) and np.ndim(data) == 1:
                data = _data.as_numbers(data)[:, None]
            core.add_entries(
                name, _data.to_entries(data), _data.column_names(data), _data.text_columns(data), []
            )
        elif _data.is_sparse(data):
            if np.isnan(data.tocoo().data).any():
                raise _core.Error(f"{name}: a value is NaN or infinite")
            core.add_sparse(name, _data.summed_entries(data))
        else:
            array = _data.as_numbers(data)
            if np.iscomplexobj(array):
                return core.add_array(name, array.shape, _data.to_parts(array))
            array = np.require(array, float, ("C", "A"))
            core.add_reals(name, array.shape, array.ctypes.data, array.size)

    def _register(self, operator: Any) -> tuple[str, bool, Callback, Callback]:
        """A plugin's name for a LinearOperator, whether it is complex, and its two maps."""
        self._operators += 1
        name = f"scipy-{self._operators}" if self._operators > 1 else "scipy"
        _check_adjoint(operator)
        is_complex = np.issubdtype(operator.dtype, np.complexfloating)
        return name, is_complex, self.guarded(operator.matvec), self.guarded(operator.rmatvec)

    def _add_operator(self, table: dict[str, Any]) -> dict[str, Any]:
        operator = table["type"]
        shape = _lengths(table.pop("shape", (operator.shape[1], 1)))
        rows, cols = shape[0], math.prod(shape[1:])
        given = np.size(table.get("measurements", []))
        if operator.shape != (given, rows * cols):
            raise _core.Error(
                f"the LinearOperator has the shape {operator.shape}, but there are {given} "
                f"measurements of a {' x '.join(map(str, shape))} unknown"
            )
        name, is_complex, forward, backward = self._register(operator)
        self.core.add_operator(name, rows, cols, is_complex, forward, backward)
        if np.ndim(table["measurements"]) > 1:
            # They are in the order in which the operator returns them, which is NumPy's.
            table["measurements"] = _data.as_numbers(table["measurements"]).ravel()
        return {**table, "type": name}

    def _add_transform(self, table: dict[str, Any]) -> dict[str, Any]:
        outputs, unknowns = table["type"].shape
        shape = _lengths(table.pop("shape", (outputs, 1)))
        if math.prod(shape) != outputs:
            raise _core.Error(
                f"the transform returns {outputs} values, but its `shape` is "
                + " x ".join(map(str, shape))
            )
        name, is_complex, forward, backward = self._register(table["type"])
        self.core.add_transform(name, shape, unknowns, is_complex, forward, backward)
        return {**table, "type": name}

    def guard(self, function: Callable[..., T]) -> Callable[..., T]:
        """A function that the core may call. What it raises ends the work, and leaves `wait`."""
        failures, stopped, core = self._failures, self._stopped, self.core

        def call(*arguments: Any) -> T:
            try:
                return function(*arguments)
            except BaseException as error:
                failures.append(error)
                stopped.set()
                core.interrupt(True)
                raise

        self._functions.append(call)
        return call

    def guarded(self, function: Callable[[Any], Any]) -> Callback:
        """The same for a function of one array."""
        return self.guard(lambda parts: _data.to_parts(function(_data.from_parts(parts))))

    def stop(self) -> None:
        self._stopped.set()
        self.core.interrupt(True)

    def wait(self, call: Callable[[], T]) -> T:
        """Runs `call` in another thread, so that this one can take Ctrl-C."""
        future: Future[T] = Future()

        def solve() -> None:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)

        self._failures.clear()
        self._stopped.clear()
        self.core.interrupt(False)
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
                self.stop()
                raise
            finally:
                worker.join()
        if self._failures:
            raise self._failures[0]
        return future.result()

    def execute(self, call: Callable[[], _core.Solved]) -> Result:
        return announced(Result(self.wait(call)), stacklevel=4)


def announced(result: Result, stacklevel: int, prefix: str = "") -> Result:
    for message in result.summary["warnings"]:
        warnings.warn(prefix + message, stacklevel=stacklevel)
    if not result.converged:
        warnings.warn(prefix + result.summary["message"], ConvergenceWarning, stacklevel=stacklevel)
    return result
