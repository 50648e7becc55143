"""Puts what a suite prints into the manual, between the two comments that name it."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def write_block(name: str, text: str, folder: Path = DOCS) -> None:
    block = re.compile(rf"(<!-- bench {name} -->\n).*?(<!-- end -->)", re.S)
    pages = [page for page in folder.glob("*.md") if block.search(page.read_text())]
    if not pages:
        raise SystemExit(f"no page in {folder} has the comment <!-- bench {name} -->")
    for page in pages:
        new = block.sub(lambda old: f"{old[1]}\n{text.strip()}\n\n{old[2]}", page.read_text())
        draft = page.with_suffix(".tmp")
        draft.write_text(new)
        draft.replace(page)
