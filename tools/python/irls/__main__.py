"""The `irls` command, which is the bundled driver."""

import os
import sys
from pathlib import Path


def main() -> None:
    os.execv(Path(__file__).parent / "bin" / "irls", ["irls", *sys.argv[1:]])


if __name__ == "__main__":
    main()
