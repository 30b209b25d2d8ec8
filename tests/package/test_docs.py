"""The manual's Python examples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def script_of(page):
    """The page with all but its python blocks blanked out, so that a traceback gives the page's lines."""
    lines, indent = [], None
    for line in page.read_text(encoding="utf-8").splitlines():
        if line.lstrip().startswith("```"):
            indent, line = (line.index("`") if line.strip() == "```python" else None), ""
        lines.append("" if indent is None else line[indent:])
    return "\n".join(lines)


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if script_of(page).strip()])
def test_the_examples_run_in_an_empty_folder(tmp_path, name):
    (script := tmp_path / "page.py").write_text(script_of(PAGES[name]), encoding="utf-8")
    (folder := tmp_path / "empty").mkdir()
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files(name):
    prose = re.sub(
        r"```.*?```|`[^`\n]*`|\$\$.*?\$\$", "", PAGES[name].read_text(encoding="utf-8"), flags=re.DOTALL
    )
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []
