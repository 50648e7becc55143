import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
write_block = runpy.run_path(ROOT / "tools/benchmarks/pages.py")["write_block"]


def test_only_the_named_block_changes(tmp_path):
    page = tmp_path / "page.md"
    rest = "<!-- end -->\nprose\n<!-- bench ranks_too -->\nkept\n<!-- end -->\n"
    page.write_text("title\n<!-- bench ranks -->\nold\n" + rest)
    write_block("ranks", "\n| a\\1 |\n", tmp_path)
    assert page.read_text() == "title\n<!-- bench ranks -->\n\n| a\\1 |\n\n" + rest
    with pytest.raises(SystemExit, match="bench other"):
        write_block("other", "", tmp_path)


def test_the_manual_has_a_block_for_every_suite():
    listed = re.search(
        r"^ALL = \((.*?)\)", (ROOT / "tools/benchmarks/main.py").read_text(), re.M | re.S
    )
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    assert sorted(re.findall(r"<!-- bench (\w+) -->", manual)) == sorted(
        re.findall(r"\w+", listed[1])
    )
