"""The manual says what the product does."""

import re
import shlex

from typer.testing import CliRunner

from rollmarket.scenarios.reference import reference_tables
from rollmarket.sim.cli import app

HEADING = "## Reference\n\n"


def pages(root):
    return [root / "README.md", *sorted((root / "docs").glob("*.md"))]


def blocks(root, language):
    pattern = re.compile(f"```{language}\n(.*?)```", re.DOTALL)
    return [block for page in pages(root) for block in pattern.findall(page.read_text("utf-8"))]


def test_the_reference_is_the_schemas(root):
    """To renew it: python tests/test_docs.py"""
    assert (root / "docs/scenarios.md").read_text("utf-8").endswith(HEADING + reference_tables())


def test_python_examples_run(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, names = blocks(root, "python"), {}
    assert examples
    for example in examples:
        exec(example, names)


def test_printed_output_is_what_the_commands_print(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = blocks(root, "console")
    assert examples
    for example in examples:
        command, *shown = example.splitlines()
        ran = CliRunner().invoke(app, shlex.split(command.removeprefix("$ rollmarket ")))
        assert (ran.stdout or ran.stderr).split() == " ".join(shown).split()


def test_links_lead_somewhere(root):
    for page in pages(root):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_ci_runs_the_readmes_test_command(root):
    (command,) = [row for row in "".join(blocks(root, "sh")).splitlines() if row.endswith("pytest")]
    assert command in (root / ".ci/run").read_text().splitlines()


if __name__ == "__main__":
    from pathlib import Path

    page = Path(__file__).parent.parent / "docs/scenarios.md"
    prose = page.read_text("utf-8").partition(HEADING)[0]
    page.write_text(prose + HEADING + reference_tables(), "utf-8")
