"""The files, commands and code in the README and the docs work as they are printed."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from mechanisms import ROOT

from mbsim.cli import main
from mbsim.formats.examples import copy_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    copy_examples(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "docs"}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "yaml" and (file := re.match(r"# (\S+\.yaml)\n", block)):
            Path(file[1]).write_text(block, encoding="utf-8")
        elif language == "bash":
            for line in re.findall(r"^mbsim (.*)", block.replace("\\\n", ""), re.M):
                done = CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)
                assert done.exit_code == 0, f"mbsim {line}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
