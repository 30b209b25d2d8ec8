"""The manual's examples run, page by page in an empty folder, and its links lead somewhere.

A block is Python, shell commands (`sh`, or no language), or a file whose name in backticks ends the line
before it. A command may state its status, as in `# exits with 1`.
"""

import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from support.cli import paretoshop
from support.studies import eventually

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
BLOCK = re.compile(r"(?:`(?P<file>\w+\.\w+)`:\n\n)?^```(?P<language>\w*)\n(?P<code>.*?)^```", re.S | re.M)
TUTORIAL = "planner.md"  # tests/planning/test_tutorial.py runs its commands, with the edits between them
DASK_PORT = "8786"


class Shell:
    """Runs a page's commands. Those that install or test the project, or need outside data, cannot run."""

    def __init__(self, cleanup):
        self._cleanup = cleanup
        with socket.create_server(("127.0.0.1", 0)) as unused:
            self._port = unused.getsockname()[1]

    def run(self, line):
        words = shlex.split(line.removeprefix("uv run ").replace(DASK_PORT, str(self._port)), comments=True)
        match words:
            case ["paretoshop", *arguments]:
                outcome = paretoshop(*arguments, *self._time_limit(*arguments))
                stated = re.search(r"# .*exits with (\d+)", line)
                assert outcome.status == (int(stated[1]) if stated else 0), (line, outcome)
            case ["dask", *arguments, "&"]:
                self._start_dask(arguments)
            case ["python", script, *_]:
                assert (ROOT / script).is_file(), line
            case [] | ["uv", "sync", *_]:
                pass
            case _:
                assert shlex.join(["uv", "run", *words]) in (ROOT / ".ci/run").read_text().splitlines(), line

    @staticmethod
    def _time_limit(command, shop="", *_):
        """Kacem's shops are soon proved, so a slow machine may take its time. Others use all they get."""
        if command not in ("solve", "verify"):
            return []
        return ["--time-limit", 120 if shop.startswith("kacem") else 0.5]

    def _start_dask(self, arguments):
        assert arguments[arguments.index("--host") + 1] == "127.0.0.1"
        process = self._cleanup.enter_context(subprocess.Popen([sys.executable, "-m", "dask", *arguments]))
        self._cleanup.callback(process.terminate)
        eventually(self._is_listening)

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if BLOCK.search(text)])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, variables = TEXTS[name], {"__name__": "__main__"}
    with ExitStack() as cleanup:
        shell = Shell(cleanup)
        for block in BLOCK.finditer(text):
            if block["language"] in ("sh", ""):
                for line in block["code"].splitlines() if name != TUTORIAL else ():
                    shell.run(line)
            elif block["file"]:
                Path(block["file"]).write_text(block["code"], encoding="utf-8")
            elif block["language"] == "python":
                above = "\n" * text.count("\n", 0, block.start("code"))  # for the page's lines in a traceback
                exec(compile(above + block["code"], PAGES[name], "exec"), variables)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\$\$.*?\$\$", "", TEXTS[name], flags=re.S)
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = PAGES[name].parent / (file or name)
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if name != "README.md" and f"{name})" not in TEXTS["README.md"]] == []


@pytest.mark.parametrize("name", ["architecture.md", "CONTRIBUTING.md"])
def test_the_paths_that_a_contributor_is_given_exist(name):
    paths = re.findall(
        r"`((?:instances|fronts|exact|heuristics|bridge|paretoshop|tests)/[\w./-]*)`", TEXTS[name]
    )
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
