"""The columns of a frame that are named as a panel's units, its time, or categories."""

from typing import Any

from . import _core, _data


def roles_in(data: Any, named: dict[str, Any]) -> list[tuple[int, str]]:
    """Each one's place and role. The levels of an index count down from -1."""
    roles = []
    for role in ("category", "id", "time"):
        names = named.get(role)
        if names is None:
            continue
        if not _data.is_frame(data):
            raise _core.Error(f"`{role}` names columns, so the data must be a frame")
        places = {
            name: -1 - level
            for level, name in enumerate(data.index.names)
            if data.index.nlevels > 1
        }
        places |= {name: place for place, name in enumerate(data.columns)}
        for name in names if isinstance(names, list | tuple) else [names]:
            if name not in places:
                raise _core.Error(f"`{role}`: the frame has no column {name!r}")
            roles.append((places[name], role))
    return roles


def as_labels(data: Any, roles: list[tuple[int, str]]) -> Any:
    """With those columns as pandas' categories, so that they are not taken for numbers."""
    frame = data.copy() if roles else data
    for place, _ in roles:
        if place >= 0:
            frame.isetitem(place, frame.iloc[:, place].astype("category"))
    return frame


def in_types_of(data: Any, filled: Any, roles: list[tuple[int, str]]) -> Any:
    """The reverse, on the result."""
    for place, _ in roles:
        if place >= 0:
            filled.isetitem(place, filled.iloc[:, place].astype(data.dtypes.iloc[place]))
    return filled
