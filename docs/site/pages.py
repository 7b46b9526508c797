"""Reads a page of the manual as prose and steps, for the tests and for the notebooks.

`python docs/site/pages.py FOLDER` writes the tutorials into a folder as Jupyter notebooks.
"""

import base64
import json
import mimetypes
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parent.parent
INLINE_MATH = r"(?<![\\$\w])\$(?![\s$/)])([^$`]*?[^\s$`(\\-])\$(?![\w$/])"
"""As on GitHub, a dollar sign that stands beside an amount of money is no formula."""
_FENCE = re.compile(r'^```(\w*)(?: title="([^"\n]+)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Part:
    """A stretch of a page. Its kind is prose, file, python or command."""

    kind: str
    text: str
    path: str = ""
    """Where a file is saved."""
    shown: str | None = None
    """What the page says that a command prints."""


def parts(page: Path) -> Iterator[Part]:
    """A page from top to bottom. Plain `sh` blocks are steps only in a tutorial."""
    text, done = page.read_text("utf-8"), 0
    for block in _FENCE.finditer(text):
        if steps := _steps(*block.groups(), runs_sh=page.parent.name == "tutorials"):
            yield Part("prose", text[done : block.start()])
            yield from steps
            done = block.end()
    yield Part("prose", text[done:])


def _steps(language: str, title: str, body: str, *, runs_sh: bool) -> list[Part]:
    if title:
        return [Part("file", body, path=title)]
    if language == "python":
        return [Part("python", body)]
    if language == "console":
        sessions = (own.partition("\n") for own in re.split(r"(?m)^\$ ", body)[1:])
        return [Part("command", command, shown=shown) for command, _, shown in sessions]
    if language == "sh" and runs_sh:
        return [Part("command", line) for line in body.replace("\\\n", "").splitlines() if line]
    return []


def notebook(page: Path) -> str:
    """A tutorial as the JSON of a Jupyter notebook, with no output in it yet."""
    kept = (part for part in _without_drawn_pictures(parts(page)) if part.text.strip())
    cells = [_cell(part, page) | {"id": f"cell-{i}", "metadata": {}} for i, part in enumerate(kept)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1)


def _without_drawn_pictures(steps: Iterator[Part]) -> Iterator[Part]:
    """Leave out a picture that comes straight after the code that draws it."""
    is_drawn = False
    for part in steps:
        if is_drawn and part.kind == "prose":
            yield Part("prose", re.sub(r"\A\s*!\[[^\]]*\]\([^)]*\)", "", part.text))
        else:
            yield part
        is_drawn = part.kind == "python" and ".plot" in part.text


def _cell(part: Part, page: Path) -> dict[str, Any]:
    if part.kind == "prose":
        return {"cell_type": "markdown", **_portable(part.text.strip(), page)}
    prefix = {"file": f"%%writefile {part.path}\n", "command": "!", "python": ""}[part.kind]
    source = prefix + (part.text if part.kind == "file" else part.text.rstrip())
    return {"cell_type": "code", "source": source, "outputs": [], "execution_count": None}


def _portable(text: str, page: Path) -> dict[str, Any]:
    """Prose that reads well away from the manual: with its pictures inside, and no dead links."""
    attachments = {}

    def relink(link: re.Match[str]) -> str:
        is_picture, words, target = link.groups()
        if not is_picture:
            return words
        picture = page.parent / target
        data = base64.b64encode(picture.read_bytes()).decode()
        attachments[picture.name] = {mimetypes.guess_type(picture.name)[0]: data}
        return f"![{words}](attachment:{picture.name})"

    text = re.sub(r"(!?)\[([^\]]*)\]\((?!http)([^)]*)\)", relink, text)
    # Jupyter would take two amounts of money for a formula.
    money = rf"(?s)```.*?```|`[^`]*`|\$\$.*?\$\$|{INLINE_MATH}|\\?\$"
    text = re.sub(money, lambda found: r"\\$" if found[0] in ("$", r"\$") else found[0], text)
    return {"source": text, "attachments": attachments}


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "notebooks")
    folder.mkdir(parents=True, exist_ok=True)
    for tutorial in sorted((DOCS / "tutorials").glob("*.md")):
        if (path := folder / f"{tutorial.stem}.ipynb").exists():
            print(f"Kept {path}, which is there already.")
        else:
            path.write_text(notebook(tutorial), "utf-8")
            print(f"Wrote {path}.")
