"""The manual's commands and Python examples run as they are written, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from commands.cli import indexledger
from ledger.events.actions import ACTION_TYPES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def runnable(page):
    return [(kind, code) for kind, code in FENCE.findall(page.read_text()) if kind in ("sh", "python")]


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=name)
def test_the_examples_of_a_page_run_in_order_in_an_empty_folder(page, tmp_path):
    script = ["set -euo pipefail"]
    for kind, code in runnable(page):
        script.append(code if kind == "sh" else f"python - <<'END_OF_EXAMPLE'\n{code}END_OF_EXAMPLE")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-c", "\n".join(script)], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", FENCE.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []


def headings(page):
    titles = re.findall(r"^#+ (.+)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_to_sections_lead_to_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", FENCE.sub("", page.read_text()))
    assert [(file, part) for file, part in links if part not in headings(page.parent / (file or page.name))] == []


def test_every_page_stands_in_the_readmes_table():
    table = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert [name(page) for page in PAGES[1:] if f"({name(page)})" not in table] == []


def test_the_readme_counts_the_types_of_action():
    assert f"{len(ACTION_TYPES)} types of corporate action" in (ROOT / "README.md").read_text()


def test_every_command_has_an_example_and_stands_in_the_reference():
    reference = (ROOT / "docs" / "commands.md").read_text()
    for command in indexledger.list_commands(None):
        assert "Example:\n" in CliRunner().invoke(indexledger, [command, "--help"]).output, command
        assert f"`{command}" in reference, command
