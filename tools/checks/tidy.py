"""Runs clang-tidy on every C++ file: tidy.py BUILD_FOLDER

Nearly all of its time goes to walking library headers, so it is given a few large units: those of
the build, and some that hold the other files, each in a namespace of its own. A unit that has
passed with the same text, headers and checks is not run again.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "irls", "tidy")
EXEMPT = Path(__file__).with_name("tidy-exempt.txt")
INCLUDE = re.compile(r'^#include ["<](.+)[">]', re.MULTILINE)
FINDING = re.compile(r"^(/.+?):\d+:\d+: (?:warning|error): .*\[([^],]+).*\]$", re.MULTILINE)
# Files that cannot stand in a namespace, because they open or define the library's own.
STANDS_ALONE = re.compile(r"^namespace irls|FIXTURE_[a-z]|PyMODINIT_FUNC|BOOST_TEST_MODULE", re.M)


@dataclass
class Unit:
    path: Path
    flags: list[str]


def flags_of(command: str) -> list[str]:
    """Its definitions and include folders."""
    words = shlex.split(command.replace("-isystem ", "-isystem"))
    return [word for word in words if word.startswith(("-D", "-I", "-isystem"))]


def merged(path: Path, members: list[Unit], wrap: bool) -> Unit:
    lines = []
    if wrap:
        headers = (name for one in members for name in INCLUDE.findall(one.path.read_text()))
        lines = [f'#include "{name}"' for name in dict.fromkeys(headers)]
    for number, member in enumerate(members):
        line = f'#include "{member.path}"'
        entry = f"#undef irls_plugin_entry\n#define irls_plugin_entry entry{number}"
        lines.append(f"{entry}\nnamespace part{number} {{\n{line}\n}}" if wrap else line)
    path.write_text("\n".join(lines) + "\n")
    return Unit(path, list(dict.fromkeys(flag for one in members for flag in one.flags)))


def units(build: Path) -> list[Unit]:
    commands = json.loads((build / "compile_commands.json").read_text())
    compiled = {Path(one["file"]): flags_of(one["command"]) for one in commands}
    compiled = {path: flags for path, flags in compiled.items() if path.stat().st_size > 0}
    library = [Unit(*one) for one in compiled.items() if one[0].parent == build / "units"]
    module = [unit for unit in library if unit.path.stem == "python"]
    library = [unit for unit in library if unit not in module]
    plugins = [unit for unit in library if unit.path.stem in ("parts", "steps", "checks")]
    rest = [Unit(*one) for one in compiled.items() if build not in one[0].parents]
    for path in [*ROOT.glob("tools/templates/*.cpp"), *ROOT.glob("tools/tutorial/*.cpp")]:
        rest.append(Unit(path, plugins[0].flags))
    alone = [unit for unit in rest if STANDS_ALONE.search(unit.path.read_text())]
    support = [unit for unit in alone if re.search("support/(?!main)|fuzz/", str(unit.path))]
    return [
        merged(build / "library.cpp", [unit for unit in library if unit not in plugins], False),
        merged(build / "programs.cpp", [unit for unit in rest if unit not in alone], True),
        merged(build / "plugins.cpp", plugins, False),
        merged(build / "support.cpp", support, False),
        *module,
        *(unit for unit in alone if unit not in support),
    ]


def key_of(unit: Unit) -> str:
    listing = subprocess.check_output(["g++", "-std=c++20", "-MM", *unit.flags, unit.path])
    digest = hashlib.sha256(subprocess.check_output(["clang-tidy", "--version"]))
    for path in [ROOT / ".clang-tidy", EXEMPT, *map(Path, shlex.split(listing.decode())[1:])]:
        if path.is_file():
            digest.update(path.read_bytes().replace(bytes(ROOT), b""))
    return digest.hexdigest()[:32]


def findings(unit: Unit) -> list[str]:
    mark = PASSED / key_of(unit)
    if mark.exists():
        return []
    # Parsing only the templates that are used halves the time spent in Eigen.
    flags = ["-std=c++20", "-fdelayed-template-parsing", "-w", *unit.flags]
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT}/.clang-tidy", str(unit.path)]
    done = subprocess.run([*command, "--", *flags], capture_output=True, text=True)
    exempt = set(EXEMPT.read_text().splitlines())
    found = [
        match[0]
        for match in FINDING.finditer(done.stdout)
        if f"{os.path.relpath(match[1], ROOT)} {match[2]}" not in exempt
    ]
    if done.returncode != 0 and not found:
        return [f"{unit.path}: clang-tidy failed:\n{done.stdout}{done.stderr}"]
    if not found:
        mark.touch()
    return found


if __name__ == "__main__":
    PASSED.mkdir(parents=True, exist_ok=True)
    jobs = int(os.environ.get("IRLS_LINT_JOBS", len(os.sched_getaffinity(0))))
    with ThreadPoolExecutor(jobs) as pool:
        results = pool.map(findings, units(Path(sys.argv[1]).resolve()))
    lines = sorted({line for result in results for line in result})
    sys.exit("\n".join(lines) if lines else 0)
