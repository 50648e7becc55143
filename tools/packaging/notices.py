"""Add the libraries' notices to an unpacked wheel, and refuse one that is not vetted: FOLDER"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

# The shared libraries that a wheel may hold, and their licences.
BUNDLED = {
    "libboost_program_options": "BSL-1.0",
    "libbz2": "bzip2-1.0.6",
    "libcrypto": "Apache-2.0",
    "libfmt": "MIT",
    "libgfortran": "GPL-3.0-or-later WITH GCC-exception-3.1",
    "libhdf5_serial": "BSD-3-Clause",
    "libhdf5_serial_hl": "BSD-3-Clause",
    "libhwy": "Apache-2.0",
    "libjpeg": "IJG AND BSD-3-Clause AND Zlib",
    "liblapacke": "BSD-3-Clause",
    "libmatio": "BSD-2-Clause",
    "libopenblasp": "BSD-3-Clause",
    "libpng16": "libpng-2.0",
    "libpugixml": "MIT",
    "libquadmath": "LGPL-2.1-or-later",
    "libtbb": "Apache-2.0",
    "libtiff": "libtiff",
    "libutf8proc": "MIT AND Unicode-DFS-2015",
    "libzip": "BSD-3-Clause",
}
# The Debian packages whose code is compiled or linked into other files.
EMBEDDED = {
    "libaec-dev": "BSD-2-Clause",
    "libdeflate-dev": "MIT",
    "libeigen3-dev": "MPL-2.0",
    "libfast-float-dev": "Apache-2.0 OR MIT",
    "liblzma-dev": "LicenseRef-public-domain",
    "libtomlplusplus-dev": "MIT",
    "libzstd-dev": "BSD-3-Clause",
    "nlohmann-json3-dev": "MIT",
}
INTRODUCTION = """\
This wheel holds code of the Debian packages below. Each one's notice is in a file of its name, and
the licences that those refer to are in common-licenses. The source of each is in Debian's archive,
under the name and version given. The shared libraries in irls.libs may be replaced.

"""


def query(*arguments: str) -> str:
    return subprocess.check_output(["dpkg-query", *arguments], text=True)


def licences_by_package(libraries: Path) -> dict[str, str]:
    found = dict(EMBEDDED)
    for library in libraries.iterdir():
        original = re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name)
        name = re.split(r"[-.]", original)[0]
        if name not in BUNDLED:
            sys.exit(f"{original} would be bundled. Check its licence, and list it in {__file__}.")
        found[query("--search", f"*/{original}").split(":")[0]] = BUNDLED[name]
    return found


def main(wheel: Path) -> None:
    folder = next(wheel.glob("*.dist-info")) / "licenses" / "bundled"
    (folder / "common-licenses").mkdir(parents=True)
    index = INTRODUCTION
    for package, licence in sorted(licences_by_package(wheel / "irls.libs").items()):
        notice = Path("/usr/share/doc", package, "copyright").read_bytes()
        (folder / package).write_bytes(notice)
        for path in re.findall(rb"/usr/share/common-licenses/[\w.-]*\w", notice):
            if Path(path.decode()).exists():
                shutil.copy(path.decode(), folder / "common-licenses")
        source = query("--show", "--showformat=${source:Package} ${source:Version}", package)
        index += f"{package}: {licence}. Source: {source}\n"
    (folder / "README").write_text(index)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
