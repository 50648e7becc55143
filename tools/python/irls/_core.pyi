from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

_Parts: TypeAlias = tuple[bytes, bytes]

_Text: TypeAlias = tuple[str, int, list[str | None]]
_Table: TypeAlias = tuple[_Parts, list[tuple[int, list[str], list[int]]]]

version: str

class Error(ValueError): ...

class Entries:
    def __init__(self, rows: int, cols: int, row: bytes, col: bytes, values: _Parts, /) -> None: ...

class Model:
    def __init__(self, path: str, /) -> None: ...
    def save(self, path: str, /) -> None: ...
    def predict(self, rows: bytes, cols: bytes, /) -> _Parts: ...
    def fill_rows(self, rows: Entries, /) -> _Parts: ...

class Solved:
    def summary(self) -> dict[str, Any]: ...
    def shape(self) -> tuple[int, int]: ...
    def values(self, outliers: bool, /) -> _Parts | None: ...
    def filled(self, round: bool, /) -> _Table: ...
    def bound(self, level: float, upper: bool, round: bool, /) -> _Table: ...
    def draw(self, number: int, round: bool, /) -> _Table: ...
    def fills_empty_columns(self) -> bool: ...
    def model(self) -> Model: ...

class Run:
    def __init__(
        self, folders: Sequence[str], progress: Callable[[int, float], bool], /
    ) -> None: ...
    def add_array(self, name: str, shape: Sequence[int], values: _Parts, /) -> None: ...
    def add_entries(
        self, name: str, entries: Entries, columns: Sequence[str], texts: Sequence[_Text], /
    ) -> None: ...
    def add_sparse(self, name: str, entries: Entries, /) -> None: ...
    def add_transform(
        self,
        name: str,
        rows: int,
        cols: int,
        unknowns: int,
        is_complex: bool,
        forward: Callable[[_Parts], _Parts],
        backward: Callable[[_Parts], _Parts],
        /,
    ) -> None: ...
    def add_operator(
        self,
        name: str,
        rows: int,
        cols: int,
        is_complex: bool,
        forward: Callable[[_Parts], _Parts],
        backward: Callable[[_Parts], _Parts],
        /,
    ) -> None: ...
    def solve(self, toml: str, threads: int, /) -> Solved: ...
    def complete(
        self,
        name: str,
        preset: str | None,
        rank: int | None,
        lam: float | None,
        noise: float | None,
        settings: Sequence[str],
        threads: int,
        series: bool | None,
        scores_columns: bool,
        /,
    ) -> Solved: ...
