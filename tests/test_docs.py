"""The manual says what the product does."""

import importlib
import json
import re
import runpy
import shlex
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import rollmarket as rm
from markets import near, output, prices, score
from rollmarket.scenarios.files.reference import reference_tables
from rollmarket.sim.cli import app
from rollmarket.sim.study import comparing, running
from rollmarket.sim.study.task import perform
from rollmarket.sim.workflows import destination

ROOT = Path(__file__).resolve().parent.parent
HEADING = "# Keys and columns\n\nEach key of `scenario.toml`, and each column of assets.\n\n"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
READER = runpy.run_path(str(ROOT / "docs/site/pages.py"))


def text(name):
    return (ROOT / name).read_text("utf-8")


def steps(page):
    return [part for part in READER["parts"](page) if part.kind != "prose"]


def shell_lines():
    pattern = re.compile(r"```(?:sh|shell)\n(.*?)```", re.DOTALL)
    blocks = (block for page in PAGES for block in pattern.findall(page.read_text("utf-8")))
    return "".join(blocks).replace("\\\n", "").splitlines()


def run(command):
    """Its exit status, and what it printed."""
    program, *words = shlex.split(command, comments=True)
    if program == "mkdir":
        Path(*words).mkdir()
        return 0, ""
    if program == "python":
        (script,) = words
        with redirect_stdout(StringIO()) as printed:
            runpy.run_path(str(ROOT / script), run_name="__main__")
        return 0, printed.getvalue()
    assert program == "rollmarket", command
    ran = CliRunner().invoke(app, words, catch_exceptions=False)
    return ran.exit_code, ran.stdout or ran.stderr


def is_shown(printed, shown):
    """Spacing and ruled lines aside. A line of three dots stands for any lines left out."""

    def words(lines):
        return "".join(f" {word}" for word in lines.replace("─", "").split())

    pieces = (re.escape(words(piece)) for piece in re.split(r"(?m)^\.\.\.$", shown))
    return bool(re.fullmatch("(?: .*)?".join(pieces), words(printed)))


@pytest.fixture
def quick(monkeypatch):
    """Without worker processes or HTML reports, which are slow and have their own tests."""

    def run_here(scenario, tasks, workers):
        return (run for task in tasks for run in perform(scenario, task))

    monkeypatch.setattr(running, "run_locally", run_here)
    for module in (running, comparing):
        monkeypatch.setattr(module, "write_study_report", lambda _, path: path.touch())
    for module in (comparing, destination):
        monkeypatch.setattr(module, "write_report", lambda _, path: path.touch())


def test_output_may_be_shortened_but_not_changed():
    assert is_shown("a  1\n───\nb 2\nc 3\n", "a 1\n...\nc 3\n")
    assert not is_shown("a 1\nb 2\n", "a 1\n")
    assert not is_shown("a 10\nb 2\n", "a 1\n...\n")


@pytest.mark.parametrize("page", [*filter(steps, PAGES)], ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_a_page_runs_as_written_in_an_empty_folder(page, tmp_path, monkeypatch, quick):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for step in steps(page):
        if step.kind == "file":
            Path(step.path).write_text(step.text, "utf-8")
            importlib.invalidate_caches()
        elif step.kind == "python":
            exec(step.text, names)
        else:
            status, printed = run(step.text)
            is_right = status == 0 if step.shown is None else is_shown(printed, step.shown)
            assert is_right, f"{step.text}\n{printed}"


def test_a_notebook_has_its_tutorials_steps_and_keeps_money_from_being_a_formula(tmp_path):
    (page := tmp_path / "tutorials" / "page.md").parent.mkdir()
    page.write_text(
        "It costs $5 or $6 ($/MWh), so $x_t$ [falls](other.md).\n\n"
        '```csv title="a.csv"\n1,2\n```\n\n```console\n$ rollmarket list\nnames\n```\n\n'
        "```python\nprint(1)\n```\n\n```shell\nrollmarket game\n```\n"
    )
    cells = json.loads(READER["notebook"](page))["cells"]
    assert [(cell["cell_type"], cell["source"]) for cell in cells] == [
        ("markdown", r"It costs \\$5 or \\$6 (\\$/MWh), so $x_t$ falls."),
        ("code", "%%writefile a.csv\n1,2\n"),
        ("code", "!rollmarket list"),
        ("code", "print(1)"),
        ("markdown", "```shell\nrollmarket game\n```"),
    ]


def test_the_reference_is_the_schemas():
    """To renew it: python tests/test_docs.py"""
    assert text("docs/reference/keys.md") == HEADING + reference_tables()


def test_the_reference_names_every_command_and_public_name():
    commands, names = text("docs/reference/commands.md"), text("docs/reference/api.md")
    every = typer.main.get_command(app).commands
    assert [name for name in every if not re.search(f"`{name}[ `]", commands)] == []
    assert [name for name in rm.__all__ if f"`{name}`" not in names] == []


def test_the_reference_names_every_column_of_a_result():
    result = rm.simulate("start-up")
    tables = [getattr(result, name) for name in rm.Result.__annotations__]
    names = {*rm.Result.__annotations__, *result.summary, *(c for t in tables for c in t.columns)}
    assert names - set(re.findall(r"`(\w+)`", text("docs/reference/results.md"))) == set()


def test_every_command_in_the_manual_has_its_flags():
    lines = [line for line in shell_lines() if line.startswith("rollmarket ")]
    assert lines
    top = typer.main.get_command(app)
    for line in lines:
        command, words = top, shlex.split(line, comments=True)[1:]
        while hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        flags = {flag for own in command.params for flag in (*own.opts, *own.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}, line


def test_the_evening_ramp_is_as_the_manual_shows():
    shown = {
        cells[1].split()[0]: [float(cell) for cell in cells[2:-1]]
        for row in text("docs/how-to/systems.md").splitlines()
        if len(cells := row.split("|")) == 15 and "---" not in row
    }
    results = rm.compare(rm.load_scenario("evening-ramp", {"wind.scale": 0}), "lad,pmp")
    assert [shown["LAD"], shown["PMP"]] == [near(prices(result)) for result in results.values()]
    assert shown["`turbine`"] == [round(mw, 1) for mw in output(results["lad"], "turbine")]
    # With hindsight it runs 60 at intervals 3, 4 and 8, and so 40 and 20 at a loss after that.
    regret = (60 - 70 / 3 + 60 - 130 / 3 + 20) * (120 - 60) - 20 * (60 - 30) - 20 * (60 - 40)
    assert [score(r, "turbine", "loc_ex_post") for r in results.values()] == near([regret / 12, 0])


def test_the_map_in_the_findings_is_that_of_its_replications():
    report = runpy.run_path(str(ROOT / "docs/wind_map_report.py"))
    markets = report["markets"]()
    assert sorted(map(len, markets.values())) == [30] * 11 + [200]
    assert report["table"](markets) in text("docs/concepts/findings.md")
    for runs in markets.values():
        assert (runs.filter(like="loc_").min(axis=1) >= runs.floor).all()


def test_links_lead_somewhere():
    broken = [
        (page.name, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [row for row in text("README.md").splitlines() if row.endswith("bin/pytest")]
    assert command in text(".ci/run").splitlines()


if __name__ == "__main__":
    (ROOT / "docs/reference/keys.md").write_text(HEADING + reference_tables(), "utf-8")
