"""The manual's commands and code run as they are written, and print what it shows."""

import contextlib
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PROJECT
from nodes import Nodes

from sweep.commands import main

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
# These made the environment that the tests run in. test_install.py installs the project afresh.
INSTALLING = ("python3 -m venv", "source ", "pip install", "make test")


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", (PROJECT / page).read_text(), re.DOTALL | re.MULTILINE)


def run_command(line):
    words = shlex.split(line, comments=True)
    if words == ["make", "run"]:  # all that it does once the environment is there
        recipe = ["make", "--no-print-directory", "-n", "-C", PROJECT, "run"]
        words = subprocess.check_output(recipe, text=True).splitlines()[-1].removeprefix(".venv/bin/").split()
    assert words[0] == "sweep", line
    if "address=HEAD:6379" not in words:
        assert main(words[1:]) == 0, line
        return
    with contextlib.closing(Nodes()) as cluster:
        cluster.add("worker")
        command = [sys.executable, "-m", *(word.replace("HEAD:6379", cluster.address) for word in words)]
        subprocess.run(command, env=cluster.env, check=True)


def run_block(language, text, namespace):
    """Run a block of commands or of Python, and return what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if language == "python":
            assert not re.search(r"\n\n +\S", text), "at Python's prompt, a blank line would end the function"
            exec(text, namespace)
        for line in re.split(r"\n| && ", text.strip()) if language == "sh" else ():
            if not line.startswith(INSTALLING):
                run_command(line)
    return output.getvalue()


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/own-scene.md", "docs/own-detector.md"])
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed, ran = {"__name__": "__main__"}, "", 0
    for language, text in blocks_of(page):
        if language == "text":
            assert text.strip() in printed
        elif language in ("python", "sh"):
            printed = run_block(language, text, namespace)
            ran += 1
        else:
            assert page not in ("README.md", "docs/tutorial.md"), "every block of these two pages is run"
    assert ran


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = Path(page.parent, file) if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"
