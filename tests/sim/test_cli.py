"""Commands, as a user meets them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import rollmarket as rm
from markets import near
from rollmarket.market.pricing.pmp import Pmp
from rollmarket.market.window import Window
from rollmarket.sim.cli import app

SUMMARY = {
    *("production_cost", "system_cost", "consumer_payment", "mean_price", "loc_ex_post"),
    *("loc_ex_ante", "loc_floor", "self_schedule_gain", "make_whole", "deviation_mwh"),
    *("shed_mwh", "uncovered_mwh"),
}


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words, code=0):
    result = CliRunner().invoke(app, words.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_run_prints_only_json_and_makes_a_new_folder_each_time():
    first, _ = (run("run forecast-miss --pricing lad --json") for _ in range(2))
    summary = json.loads(first.stdout)
    assert summary.keys() >= SUMMARY
    assert (summary["loc_ex_post"], summary["loc_ex_ante"]) == (near(250 / 12), None)
    folders = list(Path("runs").iterdir())
    assert len(folders) == 2
    assert sum(str(folder) in first.stderr for folder in folders) == 1
    assert "2/2" in first.stderr


def test_compare_prints_a_table_and_keeps_each_run():
    printed = run("compare forecast-miss --pricing lad,pmp --out out").stdout.splitlines()
    assert printed[0].split() == ["LAD", "PMP"]
    assert ["Make-whole", "($)", "20.83", "0.00"] in [row.split() for row in printed]
    assert Path("out/report.html").is_file()
    assert rm.open_result("out/pmp").summary["loc_ex_post"] == near(50 / 12)
    as_json = json.loads(run("compare forecast-miss --json --set market.lookback=0").stdout)
    assert {rule: s["make_whole"] for rule, s in as_json.items()} == near(
        dict.fromkeys(["lad", "pmp", "spmp"], 250 / 12)
    )


def test_new_then_check_then_run():
    listed = json.loads(run("list --json").stdout)
    released = {
        "new-england",
        "three-units",
        "evening-ramp",
        "forecast-miss",
        "two-zones",
        "nordic",
    }
    assert released <= listed.keys() == rm.list_builtins().keys()
    assert "two-zones" in run("list").stdout
    run("new mine --from forecast-miss")
    assert len(Path("mine/scenario.toml").read_text().splitlines()) <= 12
    run("new all --from forecast-miss --full")
    assert "# Load is shed at this price. ($/MWh)" in Path("all/scenario.toml").read_text()
    assert ["outage_rate" in Path(f"{n}/generators.csv").read_text() for n in ("mine", "all")] == [
        False,
        True,
    ]
    short, full = map(rm.load_scenario, ("mine", "all"))
    assert (short.settings, short.assets) == (full.settings, full.assets)
    assert json.loads(run("check mine/scenario.toml --json").stdout)["generators"] == 2
    assert json.loads(run("run mine --json").stdout)["loc_ex_post"] == near(50 / 12)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run new-englnd", "Did you mean 'new-england'?"),
        ("run two-zones --pricing pnp", "Use one of: lad, pmp, spmp"),
        ("run two-zones --set market.lookahed=3 --set oops", "2 faults"),
        ("run two-zones --seed -1", "0 or more"),
        ("compare two-zones --pricing lad,LAD", "Name each rule once"),
        ("check two-zones --set time.intervals=9", "more than the 4 intervals"),
        ("new x --from tow-zones", "Did you mean 'two-zones'?"),
        ("import iso-ne . x", "Did you mean 'iso-ne-8zone'?"),
        ("import iso-ne-8zone . x", "genData/generator_data.csv"),
        ("run two-zones --out .", "current directory"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(words, message):
    result = run(words + " --json", 2)
    assert message in result.stderr
    assert (result.stdout, list(Path().iterdir())) == ("", [])


@pytest.mark.parametrize("words", ["run two-zones --out x", "compare two-zones --out x", "new x"])
def test_a_folder_is_replaced_only_when_asked_and_only_if_it_is_ours(words):
    Path("x").mkdir()
    Path("x/thesis.txt").write_text("precious")
    assert "already exists" in run(words, 2).stderr
    run(words + " --overwrite", 2)
    assert Path("x/thesis.txt").read_text() == "precious"
    Path("x/thesis.txt").unlink()
    run(words)
    run(words, 2)
    run(words + " --overwrite")
    assert [path.name for path in Path().iterdir()] == ["x"]


@pytest.fixture
def pmp_fails_in_interval_1(monkeypatch):
    price = Pmp.price

    def impossible(rule, now):
        if not now.past:
            return price(rule, now)
        vectors = Window.vectors(rule._window, now.with_past(now.data))
        np.add(vectors.balance, 1e6, out=vectors.balance)
        return rule._window.solve_vectors(vectors)

    monkeypatch.setattr(Pmp, "price", impossible)


@pytest.mark.usefixtures("pmp_fails_in_interval_1")
def test_a_failed_solve_exits_1_and_saves_the_lp():
    result = run("run two-zones --out out", 1)
    assert "The PMP pricing problem failed at interval 1" in result.stderr
    (saved,) = Path().iterdir()
    assert saved.name in result.stderr
    assert "min" in saved.read_text()


@pytest.mark.usefixtures("pmp_fails_in_interval_1")
def test_a_failed_comparison_keeps_its_finished_runs_and_the_old_folder():
    run("compare forecast-miss --pricing lad --out out")
    result = run("compare two-zones --pricing lad,pmp --out out --overwrite", 1)
    (kept,) = Path().glob("out.incomplete-*")
    assert kept.name in result.stderr
    assert [path.name for path in kept.iterdir()] == ["lad"]
    assert rm.open_result(kept / "lad").scenario.name == "two-zones"
    assert rm.open_result("out/lad").scenario.name == "forecast-miss"


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_an_interrupted_write_leaves_no_folder(monkeypatch, error, code):
    def stop(*args, **kwargs):
        raise error

    monkeypatch.setattr("rollmarket.analysis.results.store.write_files", stop)
    run("run two-zones --out out", code)
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("command", ["run", "compare", "import", "list", "new", "check"])
def test_help_has_an_example(command):
    assert f"Example: rollmarket {command}" in run(f"{command} --help").stdout


def test_help_puts_every_command_under_a_purpose():
    said = run("-h").stdout
    listed = re.findall(r"^  ([a-z][\w-]+) ", said, re.M)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
    assert "Simulate a market:\n  run " in said
    assert "Other commands" not in said
    assert run("import series -h").stdout == run("import series --help").stdout


def test_version_is_the_packages():
    assert run("--version").stdout == f"rollmarket {rm.__version__}\n"


def test_help_loads_no_heavy_library():
    code = "import sys, rollmarket.sim.cli; print({'numpy', 'pyomo', 'mesa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_file_that_a_users_class_leaves_open_is_whole_when_the_command_ends(tmp_path):
    (tmp_path / "noting.py").write_text(
        "class Noting:\n"
        "    log = open('log.txt', 'w')\n"
        "    def price(self, view):\n"
        "        self.log.write('x')\n"
        "        return view.prices('lad')\n"
    )
    program = [sys.executable, "-c", "from rollmarket.sim.cli import main; main()"]
    words = ["run", "forecast-miss", "--pricing", "noting:Noting", "--out", "out"]
    subprocess.run([*program, *words], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "log.txt").read_text() == "xx"  # one for each interval
