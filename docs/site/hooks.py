"""What the site adds to the plain pages: typeset formulas, the generated reference and notebooks.

Formulas become MathML as the site is built, so it needs no script or font from elsewhere.
"""

import logging
import re
import runpy
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typer
from latex2mathml.converter import convert
from markdown.extensions import Extension
from markdown.inlinepatterns import InlineProcessor
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

import rollmarket
from rollmarket.sim.cli import app

_PAGES = runpy.run_path(str(Path(__file__).with_name("pages.py")))
_PARTS = {
    "tutorials": "Tutorials",
    "how-to": "How-to",
    "concepts": "Concepts",
    "reference": "Reference",
}
_LIMIT = r'<munder><mo movablelimits="true">\1</mo>\2</munder>'
_OPTIONS = {
    "Offer": "{merge_init_into_class: true}",
    "Scenario": "{members: [plot, replace, tables]}",  # the others are not public
    "Simulation": "{merge_init_into_class: true}",
}
_SOURCE = TemporaryDirectory()
_log = logging.getLogger("mkdocs.hooks")


def _polished(mathml: str) -> str:
    """Space signs and bars, and place the limits of min and max, as LaTeX does."""
    for pattern, better in (
        (r"<msub><mo>(min|max)</mo>(<mrow>.*?</mrow>)</msub>", _LIMIT),
        (r"<mi>(&#x000B1;)</mi>", r"<mo>\1</mo>"),  # plus or minus
        (r"<mo[^>]*>(&#x0007C;|&#x0002F;)</mo>", r'<mo lspace="0" rspace="0">\1</mo>'),  # | and /
        (r"(&#x0003D;</mo>|&#x0002C;</mo>)<mo>(?=&#x02212;)", r'\1<mo form="prefix">'),  # negation
    ):
        mathml = re.sub(pattern, better, mathml)
    return mathml


class _Formula(InlineProcessor):
    def handleMatch(self, found: Any, data: str) -> Any:
        latex, is_block = found[1].strip(), found[0].startswith("$$")
        latex = latex.replace(r"\begin{aligned}", r"\begin{array}{rl}")
        latex = latex.replace(r"\end{aligned}", r"\end{array}")
        html = _polished(convert(latex, display="block" if is_block else "inline"))
        if unknown := re.search(r">(\\[a-zA-Z]+|&)<", html):
            _log.warning("Cannot typeset %s in %s", unknown[1], found[0])
        html = f'<div class="formula">{html}</div>' if is_block else html
        return self.md.htmlStash.store(html), found.start(), found.end()


class _Mathematics(Extension):
    def extendMarkdown(self, md: Any) -> None:
        md.ESCAPED_CHARS.append("$")
        # After code spans, and before backslashes are taken for escapes.
        md.inlinePatterns.register(_Formula(r"\$\$(.+?)\$\$", md), "block-formula", 186)
        md.inlinePatterns.register(_Formula(_PAGES["INLINE_MATH"], md), "formula", 185)


def _source_by_name() -> str:
    """A folder with the source under the package's name, which a clone's folder may lack."""
    root, copy = Path(rollmarket.__file__).parent, Path(_SOURCE.name, "rollmarket")
    for layer in ("scenarios", "market", "agents", "analysis", "sim"):
        shutil.copytree(root / layer, copy / layer, dirs_exist_ok=True)
    shutil.copy(root / "__init__.py", copy)
    return _SOURCE.name


@event_priority(100)  # before mkdocstrings reads its settings
def on_config(config: Any) -> None:
    """Add the formulas, and put each page that the menu lacks at the end of its folder's part."""
    config.plugins["mkdocstrings"].config["handlers"]["python"]["paths"] = [_source_by_name()]
    config.markdown_extensions.append(_Mathematics())
    docs, listed = Path(config.docs_dir), str(config.nav)
    parts = {name: entries for part in config.nav for name, entries in part.items()}
    for page in sorted(docs.rglob("*.md")):
        if repr(path := page.relative_to(docs).as_posix()) not in listed:
            entries = parts[_PARTS.get(page.parent.name, "Contributing")]
            if isinstance(entries[-1], dict) and "More" not in entries[-1]:
                entries.append({"More": []})
            (entries[-1]["More"] if isinstance(entries[-1], dict) else entries).append(path)


def on_files(files: Any, config: Any) -> None:
    """Put a notebook beside each tutorial."""
    for page in Path(config.docs_dir).glob("tutorials/*.md"):
        content = _PAGES["notebook"](page)
        files.append(File.generated(config, f"tutorials/{page.stem}.ipynb", content=content))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Link a tutorial to its notebook, and add what is generated to the reference."""
    path = Path(page.file.src_uri)
    if path.parent.name == "tutorials":
        title, _rest, body = markdown.partition("\n")
        return f"{title}\n\n*Download this page as a [notebook]({path.stem}.ipynb).*\n{body}"
    if path.as_posix() == "reference/commands.md":
        helps = _helps(typer.main.get_command(app), "rollmarket")
        return "\n\n".join([markdown, "## Every option", *helps])
    if path.as_posix() == "reference/api.md":
        return "\n\n".join([markdown, "## Every name", *_names()])
    return markdown


def on_page_content(html: str, **_: Any) -> str:
    """Keep each option, such as `--first-day`, on one line. A browser would break at a hyphen."""

    def unbroken(code: re.Match[str]) -> str:
        return re.sub(r"(?<=[\s>])--[a-z][a-z-]*", r'<span class="option">\g<0></span>', code[0])

    return re.sub(r"(?s)<code>.*?</code>", unbroken, html)


def _helps(group: Any, prefix: str) -> Iterator[str]:
    for name, command in sorted(group.commands.items()):
        words = f"{prefix} {name}"
        if hasattr(command, "commands"):
            yield from _helps(command, words)
        else:
            context = command.context_class(command, info_name=words, terminal_width=96)
            yield f"### {words}\n\n```text\n{command.get_help(context)}\n```"


def _names() -> Iterator[str]:
    for name in sorted(rollmarket.__all__, key=lambda name: (name[0].isupper(), name)):
        yield f"::: rollmarket.{name}\n    options: {_OPTIONS.get(name, '{}')}"
