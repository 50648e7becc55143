"""The `irls` command, which is the bundled driver."""

import os
import sys
from pathlib import Path


def main() -> None:
    folder = Path(__file__).resolve().parent / "bin"
    # Where there is no /proc, as in a chroot, this tells the loader where the program lies.
    os.environ["LD_ORIGIN_PATH"] = str(folder)
    os.execv(folder / "irls", ["irls", *sys.argv[1:]])


if __name__ == "__main__":
    main()
