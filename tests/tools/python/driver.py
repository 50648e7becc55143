"""Running the driver from a test."""

import os
import subprocess
from pathlib import Path

DRIVER = Path(os.environ["PYTHONPATH"]).absolute().parent / "bin" / "irls"
ROOT = Path(__file__).parents[3]


def run(folder, *arguments, code=0, **options):
    command = [DRIVER, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, **{"text": True, **options})
    assert done.returncode == code, done.stderr
    return done
