"""Checks that every include goes with the layers of docs/architecture.md: layers.py [ROOT]"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# A layer includes only itself and those before it.
LAYERS = ["base", "linalg", "plugin", "kit", "engine", "io", "config", "job", "app"]
# The adapters for released sources belong to no layer, and any part of the framework may call them.
ADAPTERS = "compat"
# The last layer whose public headers each client may include.
CLIENTS = {
    "operators": "kit",
    "weights": "kit",
    "plugins": "kit",
    "tools/driver": "app",
    "tools/python": "app",
}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def fault_of(include: str, layer: str, public_only: bool) -> str | None:
    parts = PurePosixPath(include).parts
    if ".." in parts:
        return "a path with .. hides its layer"
    is_public = parts[0] == "irls"
    target = parts[1] if is_public else parts[0]
    if target == ADAPTERS and (is_public or not public_only):
        return None
    if target not in LAYERS:
        is_flat = is_public and (target != "irls.hpp" or layer != "app")
        return "that path is only kept for old programs; use the layer's" if is_flat else None
    if LAYERS.index(target) > LAYERS.index(layer):
        return f"only the layers up to {layer} may be included here"
    return "only public headers may be included here" if public_only and not is_public else None


def sources(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.[ch]pp"))


def faults(root: Path) -> Iterator[str]:
    folders = [(root / folder, layer, True) for folder, layer in CLIENTS.items()]
    for parent, public in ((root / "framework", False), (root / "framework/include/irls", True)):
        for folder in sorted(parent.glob("*/")):
            if folder.name in LAYERS:
                folders.append((folder, folder.name, public))
            elif folder.name not in ("include", ADAPTERS) and folder.is_dir() and sources(folder):
                yield f"{folder.relative_to(root)}: this folder is not a layer"
    for folder, layer, public_only in folders:
        for path in sources(folder):
            for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
                match = INCLUDE.match(line)
                if match and (fault := fault_of(match[1], layer, public_only)):
                    yield f"{path.relative_to(root)}:{number}: {match[1]}: {fault}"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
    sys.exit("\n".join(found) if found else 0)
