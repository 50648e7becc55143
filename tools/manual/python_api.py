"""Print the reference of the Python package, from its signatures and docstrings."""

import inspect
from functools import cached_property
from typing import Any

import irls

INTRODUCTION = """\
# The Python API

`tools/api` generates this page from the package. [Using it from outside](using.md#python) has
examples, and the package's type stubs have the type of each argument.
"""


def signature(name: str, function: Any) -> str:
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def section(level: int, title: str, thing: Any) -> str:
    if not thing.__doc__:
        raise SystemExit(f"{title} has no docstring")
    return f"{'#' * level} `{title}`\n\n{inspect.cleandoc(thing.__doc__)}\n"


def class_sections(name: str, owner: type) -> list[str]:
    is_made_by_users = hasattr(owner, "get_params")
    sections = [section(2, signature(name, owner) if is_made_by_users else name, owner)]
    for key, member in vars(owner).items():
        if key.startswith(("_", "set_")):
            continue
        if isinstance(member, property | cached_property):
            sections.append(section(3, f"{name}.{key}", member))
        elif inspect.isfunction(member):
            sections.append(section(3, signature(f"{name}.{key}", member), member))
    return sections


def page() -> str:
    sections = [INTRODUCTION]
    for name in sorted(irls.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(irls, name)
        if inspect.isclass(thing):
            sections += class_sections(name, thing)
        else:
            sections.append(section(2, signature(name, thing), thing))
    return "\n".join(sections)


if __name__ == "__main__":
    print(page(), end="")
