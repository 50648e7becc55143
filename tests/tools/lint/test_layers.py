import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def check(root):
    command = [sys.executable, ROOT / "tools/checks/layers.py", root]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_tree_keeps_to_its_layers():
    assert check(ROOT).stderr == ""


@pytest.mark.parametrize(
    ("file", "include", "fault"),
    [
        ("framework/engine/a.cpp", '"irls/config/config.hpp"', "up to engine"),
        ("framework/io/table/a.hpp", "<job/estimate.hpp>", "up to io"),
        ("framework/base/a.cpp", '"../linalg/lapack.hpp"', "hides its layer"),
        ("framework/base/a.cpp", '"irls/job.hpp"', "old programs"),
        ("framework/include/irls/kit/a.hpp", '"base/memory.hpp"', "only public"),
        ("plugins/steps/a.cpp", '"irls/engine/engine.hpp"', "up to kit"),
        ("framework/misc/a.cpp", "<vector>", "not a layer"),
    ],
)
def test_a_planted_include_fails(tmp_path, file, include, fault):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"#include {include}\n")
    done = check(tmp_path)
    assert done.returncode == 1
    assert fault in done.stderr
