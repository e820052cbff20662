"""The manual's commands and code run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hitless.controller import load_scenario
from support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language, containing=""):
    found = (x for x in PAGES[1:] if any(containing in block for block in blocks(x, language)))
    return pytest.mark.parametrize("page", list(found), ids=lambda page: page.stem)


@pytest.fixture
def run(tmp_path):
    """Runs a command in a folder that looks like the checkout."""
    for name in ("examples", "scripts"):
        (tmp_path / name).symlink_to(ROOT / name)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.lab
def test_the_readme(run):
    """All but the command that is running this test."""
    script = "".join(blocks(PAGES[0], "sh")).replace("sudo ", "").replace(".venv/bin/", "")
    script = script.replace("hitless lab ", "named ")  # so that a user's own lab is left alone
    named = f'named() {{ hitless lab "$1" --name readme-{os.getpid()} "${{@:2}}"; }}'
    script = f"{named}\ntrap 'named down || true' EXIT\n{script}"
    output = run("bash", "-ec", re.sub(r"(?m)^scripts/test.*", "", script))
    assert "No packet was lost" in output and " 0% packet loss" in output


@pages_with("sh", "hitless ")
def test_commands(page, run):
    assert run("bash", "-ec", "".join(x for x in blocks(page, "sh") if x.startswith("hitless ")))


@pages_with("python")
def test_code(page, run):
    for block in blocks(page, "python"):
        assert "assert " in block
        run(sys.executable, "-c", block)


@pages_with("yaml")
def test_scenarios(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "scenario.yaml").write_text(block)
        assert load_scenario(tmp_path / "scenario.yaml").demands


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else ()
            assert not anchor or anchor in (x.lower().replace(" ", "-") for x in headings), anchor
