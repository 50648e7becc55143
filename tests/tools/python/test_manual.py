"""The commands and code in the manual run, and the generated help knows every flag."""

import os
import re
import runpy
import subprocess

import pytest
from driver import DRIVER, ROOT, run


def shell(command, folder):
    environment = {**os.environ, "PATH": f"{DRIVER.parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-ec", command], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md", "docs/choosing.md"])
def test_a_page_runs(page, tmp_path, monkeypatch):
    (tmp_path / "tools").symlink_to(ROOT / "tools")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert blocks
    for language, text in blocks:
        if language == "python":
            exec(text, {})
        elif language == "toml":
            name = re.match(r"# ([\w.]+)", text)[1]
            (tmp_path / name).write_text(text)
            shell(f"irls run {name} -o x.npy", tmp_path)
        elif language == "console":
            command, output = text.removeprefix("$ ").split("\n", 1)
            assert shell(command, tmp_path) == output
        else:
            shell(text, tmp_path)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)# ]*)#?([^) ]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            assert not anchor or anchor in anchors_of(linked), f"{page.name}: {target}#{anchor}"


def test_the_python_reference_is_current():
    generated = runpy.run_path(ROOT / "tools/manual/python_api.py")["page"]()
    assert generated == (ROOT / "docs/python-api.md").read_text(), "run tools/api"


def test_completion_and_the_man_page_have_the_flags_of_the_help(tmp_path):
    page = run(tmp_path, "man").stdout.replace("\\-", "-")
    for command in ("complete", "fit", "sweep"):
        flags = set(
            re.findall(r"^  (?:-\w \[ )?(--[\w-]+)", run(tmp_path, command, "--help").stdout, re.M)
        )
        script = f"source <(irls completion bash); COMP_WORDS=(irls {command} --); COMP_CWORD=2"
        assert set(shell(script + '; _irls; echo "${COMPREPLY[@]}"', tmp_path).split()) == flags
        assert len(flags) > 10 and all(flag in page for flag in flags)
