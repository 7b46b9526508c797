"""Studies, with their runs made in this process."""

import errno
import json
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import rollmarket as rm
from markets import market, near, unit
from rollmarket.market.scheduling import hourly
from rollmarket.scenarios.files.writing import write_files
from rollmarket.sim.cli import app
from studies import assert_same_files, in_this_process, short_ramp, write_rules

SHORT = "evening-ramp --set time.intervals=5 --set market.lookahead=3"


@pytest.fixture(autouse=True)
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_rules(tmp_path)
    return in_this_process(monkeypatch)


def run(words, code=0):
    result = CliRunner().invoke(app, shlex.split(words), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_each_row_is_the_run_that_its_seed_gives_alone():
    words = f"study {SHORT} --pricing lad,pmp --vary wind.scale=1,2.5 --replications 2 --out s"
    printed = json.loads(run(f"{words} --json").stdout)
    runs = pd.read_parquet("s/runs.parquet")
    assert runs[["wind.scale", "replication", "pricing"]].to_numpy().tolist() == [
        [scale, number, rule] for scale in (1, 2.5) for number in (0, 1) for rule in ("lad", "pmp")
    ]
    assert runs.groupby("replication").seed.nunique().tolist() == [1, 1]
    assert (runs.seed.nunique(), runs.production_cost.round(4).nunique()) == (2, 4)
    for row in runs.to_dict("records")[5:]:
        alone = rm.simulate(short_ramp(**{"wind.scale": 2.5}), row["pricing"], row["seed"]).summary
        known = {key: value for key, value in alone.items() if value is not None}
        assert {key: row[key] for key in known} == known
    assert (printed["finished"], printed["failures"]) == (8, [])
    pd.testing.assert_frame_equal(rm.open_study("s").runs, runs)


def test_loc_is_kept_by_kind_and_without_the_network():
    Path("flat.py").write_text(
        "class Gap:\n    def price(self, view):\n"
        "        return [[30 if zone == 'east' else 40 for _, zone in view.markets]]\n"
    )
    (row,) = rm.study("two-zones", "flat:Gap", replications=1, out="s").runs.to_dict("records")
    alone = rm.simulate("two-zones", "flat:Gap")
    # Power flows from the dear west to the cheap east. The line would rather send 40 MW back.
    network = 10 * (alone.flows.flow_mw + 40).sum() / 12
    assert row["loc_ex_post_network"] == near(network)
    assert row["loc_ex_post_without_network"] == near(row["loc_ex_post"] - network)
    others = [row[f"loc_ex_post_{kind}"] for kind in ("generator", "storage", "demand")]
    assert sum(others) == near(row["loc_ex_post_without_network"])


def test_a_study_varies_a_cell_and_keeps_profit_by_kind(made):
    units = [unit("old", 100, 20, kind="Coal"), unit("new", 100, 50, kind="gas")]
    plant = market(units, [150]).replace({"time.step_minutes": 60})
    for values in ("50,70", [70.0, 50, 90]):
        vary = {"generators.n*.cost_per_mwh": values}
        study = rm.study(plant, "lad", vary=vary, replications=1, out="s")
    assert len(made) == 3
    assert study.runs.profit_generator_coal.tolist() == near([100 * (p - 20) for p in (70, 50, 90)])
    coal, gas = study.plot.profit_by_kind().data
    assert (coal.name, list(coal.x), list(coal.y)) == ("coal", [50, 70, 90], near([3e3, 5e3, 7e3]))
    assert list(gas.y) == near([0, 0, 0])


def test_a_carbon_price_is_charted_against_emissions_price_and_profit():
    units = [
        unit("coal", 100, 20, kind="coal", co2_t_per_mwh=1),
        unit("gas", 100, 35, kind="gas", co2_t_per_mwh=0.5),
    ]
    write_files(market(units, [150]).replace({"time.step_minutes": 60}), Path("case"))
    said = run("study case --pricing lad --replications 1 --vary market.carbon_price=0,40,80")
    assert "CO2 emitted falls by 25.00 t" in " ".join(said.stdout.split())
    (folder,) = Path("runs").iterdir()
    plot = rm.open_study(folder).plot
    # Gas sets the price at $0/t. From $30/t coal is the dearer, and sets it.
    assert list(plot.co2_t().data[0].y) == near([100 + 50 / 2, 50 + 100 / 2, 50 + 100 / 2])
    assert list(plot.mean_price().data[0].y) == near([35, 20 + 40, 20 + 80])
    assert {line.name: list(line.y) for line in plot.profit_by_kind().data} == {
        "coal": near([100 * (35 - 20), 0, 0]),
        "gas": near([0, 100 * (60 - 55), 100 * (100 - 75)]),
    }
    assert plot.co2_t().layout.xaxis.title.text == "market.carbon_price ($/t)"


def test_day_ahead_rules_share_each_replications_auction_and_give_what_they_do_alone(monkeypatch):
    solved, solve = [], hourly.clear_auction
    monkeypatch.setattr(hourly, "clear_auction", lambda *a: solved.append(1) or solve(*a))
    vary = {"day_ahead.pricing": "fixed,convex_hull", "load.scale": "1,0.9"}
    study = rm.study("start-up", "lad,pmp", vary=vary, replications=1, out="s")
    assert (len(study.runs), len(solved)) == (8, 2)
    last = rm.load_scenario("start-up", {"day_ahead.pricing": "convex_hull", "load.scale": 0.9})
    alone = {key: x for key, x in rm.simulate(last, "pmp").summary.items() if x is not None}
    assert study.runs.iloc[-1][list(alone)].to_dict() == near(alone)


def test_a_study_copes_with_runs_that_have_no_loc():
    for number, vary in enumerate(({"market.payment": "pay_as_bid,uniform"}, {})):
        scenario = short_ramp(**{"market.payment": "pay_as_bid"})
        study = rm.study(scenario, "lad,pmp", vary=vary, replications=1, out=f"s{number}")
        assert study.runs.loc_ex_post.isna().tolist() == [True, True] + [False, False] * len(vary)
        assert "nan" not in study._repr_html_()
        assert "Make-whole" in rm.report(study.folder).read_text("utf-8")


def test_a_study_with_nothing_random_says_so():
    result = run("study forecast-miss --pricing lad,pmp --replications 2 --out s")
    assert "under PMP is $16.67 lower than under LAD" in result.stdout
    assert "All replications gave the same figures" in result.stderr


def test_more_replications_rules_and_values_extend_a_study(made):
    scenario, narrow = short_ramp(), {"vary": {"wind.scale": [1]}, "replications": 1}
    rm.study(scenario, "lad", out="s", **narrow)
    wider = {"vary": {"wind.scale": "2,1.0"}, "replications": 2}
    for _ in range(2):
        rm.study(scenario, "pmp,LAD", out="s", **wider)
    assert len(made) == len(set(made)) == 8
    rm.study(scenario, "pmp,lad", out="at-once", **wider)
    assert_same_files("s", "at-once")
    narrower = rm.study(scenario, "lad", out="s", **narrow)
    assert (len(narrower.runs), narrower.missing, len(made)) == (8, 0, 16)


def test_studies_with_different_seeds_share_no_replication():
    first, second = (
        set(rm.study("forecast-miss", "lad", replications=3, seed=seed, out=f"s{seed}").runs.seed)
        for seed in (0, 1)
    )
    assert len(first | second) == 6


def test_a_list_or_a_word_can_be_varied():
    vary = "--vary 'tree.branches=[2],[2, 2]' --vary market.price_tie=next,last"
    run(f"study {SHORT} --pricing lad {vary} --replications 1 --out s")
    runs = pd.read_parquet("s/runs.parquet")
    assert runs["tree.branches"].tolist() == ["[2]", "[2]", "[2, 2]", "[2, 2]"]
    assert runs["market.price_tie"].tolist() == ["next", "last"] * 2
    assert runs.loc_ex_ante.notna().all()


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left"), 1)]
)
def test_after_ctrl_c_or_a_full_disk_only_the_rest_is_done(error, code, made, monkeypatch):
    words, write = f"study {SHORT} --pricing lad,pmp --replications 2 --out", Path.write_text

    def write_half(path, text, **options):
        if len(made) < 4:
            return write(path, text, **options)
        write(path, text[:50], **options)
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", write_half)
        assert "does the rest (1 of 4 runs)" in run(f"{words} s", code).stderr
    assert len(list(Path("s/runs").iterdir())) == len(pd.read_parquet("s/runs.parquet")) == 3
    assert "unfinished: 1 of 4" in rm.open_study("s").notes[0]
    run(f"{words} s")
    assert made[4:] == [(1, "pmp")]
    run(f"{words} unbroken")
    assert_same_files("s", "unbroken")


def test_a_failed_run_is_recorded_with_the_command_that_repeats_it(made):
    Path("sulk").touch()
    words = f"study {SHORT} --pricing cued:Moody,lad --vary wind.scale=2 --replications 2"
    result = run(f"{words} --out 'my study'", 1)
    failures = pd.read_parquet("my study/failures.parquet")
    assert failures.pricing.tolist() == ["cued:Moody"] * 2
    assert "ValueError: <b>not today</b>" in failures.cause[1]
    assert failures.command[1] in result.stderr
    assert pd.read_parquet("my study/runs.parquet").pricing.tolist() == ["lad"] * 2
    again = failures.command[1].removeprefix("rollmarket ")
    assert failures.cause[1] in run(again, 1).stderr

    Path("sulk").unlink()
    run(f"{words} --out 'my study'")
    assert made[4:] == [(0, "cued:Moody", 2), (1, "cued:Moody", 2)]
    mended = rm.open_study("my study")
    assert mended.failures.empty
    assert mended.runs.system_cost[2] == json.loads(run(f"{again} --json").stdout)["system_cost"]


def test_a_rule_that_calls_exit_fails_alone():
    Path("quits.py").write_text(
        "class Rule:\n    def price(self, view):\n        raise SystemExit\n"
    )
    result = rm.study("forecast-miss", "quits:Rule,lad", replications=1, out="s")
    assert (result.runs.pricing.tolist(), "SystemExit" in result.failures.cause[0]) == (
        ["lad"],
        True,
    )


def test_code_that_a_file_names_runs_only_if_allowed_and_so_does_its_repeat(folder):
    Path("mine.py").write_text("class Unit:\n    def choose(self, view):\n        return 1 / 0\n")
    settings = folder / "scenario.toml"
    settings.write_text(settings.read_text().replace('"follow"', '"mine:Unit"', 1))
    words = f"study {folder} --pricing lad --replications 1 --out s"
    assert "--allow-code" in run(words, 2).stderr
    (failure,) = json.loads(run(f"{words} --allow-code --json", 1).stdout)["failures"]
    assert "ZeroDivisionError" in run(failure["command"].removeprefix("rollmarket "), 1).stderr
    run(f"compare {folder} --pricing lad", 2)
    assert "ZeroDivisionError" in run(f"compare {folder} --pricing lad --allow-code", 1).stderr


def test_runs_made_by_different_code_are_pointed_out():
    rm.study("forecast-miss", "cued:Plain", replications=1, out="s")
    Path("cued.py").write_text(Path("cued.py").read_text() + "# changed\n")
    notes = rm.study("forecast-miss", "cued:Plain", replications=2, out="s").notes
    assert "The runs were not all made with one version of cued." in notes


def test_a_changed_study_is_refused(folder, made):
    words = f"study {folder} --pricing lad --out s --replications"
    run(f"{words} 1")
    before = Path("s/study.json").read_text()
    for name, column in (("generators", "p_max_mw"), ("load", "east")):
        table = pd.read_csv(folder / f"{name}.csv")
        table.loc[0, column] += 1
        table.to_csv(folder / f"{name}.csv", index=False)
    said = run(f"{words} 2 --set market.price_cap=900 --seed 1 --vary market.lookback=1", 2).stderr
    assert [line.split(": ")[2].split(". ")[0] for line in said.splitlines()[1:]] == [
        "the generators table has changed",
        "the load table has changed",
        "market.price_cap was 1000, and is now 900",
        "the seed was 0, and is now 1",
        "it varied nothing, and would now vary market.lookback",
    ]
    assert (len(made), Path("s/study.json").read_text()) == (1, before)


def test_the_same_scenario_from_elsewhere_is_no_change(folder, made):
    pd.read_csv(folder / "generators.csv")[::-1].to_csv(folder / "generators.csv", index=False)
    for source in ("two-zones", folder, "s/scenario"):
        rm.study(source, "lad", replications=1, out="s")
    assert len(made) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary wind.scal=1,2", "Did you mean 'wind.scale'?"),
        ("--vary wind.scale=1,-2", "-2 is not allowed"),
        ("--vary wind.scale", "has an empty value"),
        ("--vary wind.scale=1,1.0", "a value is given twice"),
        ("--vary wind.scale=1 --set wind.scale=2", "wind.scale is given twice"),
        ("--vary market.pricing=lad,pmp", "List the rules in --pricing"),
        ("--pricing lad,pnp --replications 0", "2 faults"),
        ("--pricing absent:Rule", "there is no module 'absent'"),
        ("--replications 99999999", "at most 1,000,000"),
        ("--workers 0", "1 or more"),
        ("--workers 2 --scheduler ' '", "a cluster has workers of its own"),
        ("--scheduler ' '", "is not an address"),
        ("--out .", "is not a study"),
        ("--out cued.py", "it is a file"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(words, message):
    result = run(f"study forecast-miss --pricing lad --out s {words} --json", 2)
    assert message in result.stderr
    assert (result.stdout, [path.name for path in Path().glob("[!_]*")]) == ("", ["cued.py"])


def test_a_class_in_the_users_script_is_refused(monkeypatch):
    mine = type("Mine", (), {"price": lambda self, view: view.prices("lad")})
    monkeypatch.setattr(sys.modules["__main__"], "Mine", mine, raising=False)
    with pytest.raises(rm.InputError, match="Move the class to a file of its own"):
        rm.study("forecast-miss", "__main__:Mine", out="s")


@pytest.mark.parametrize("dispatch", ["lad", "slad"])
def test_numbers_of_paths_share_only_what_they_do_not_change(dispatch):
    keys = {"time.intervals": 8, "market.dispatch": dispatch, "load_error.std_share": 0.1}
    scenario = rm.load_scenario("evening-ramp", keys)
    runs = rm.study(scenario, "pmp,spmp", vary={"spmp.paths": [1, 6]}, replications=1, out="s").runs
    assert runs.production_cost.round(4).nunique() == (2 if dispatch == "slad" else 1)
    assert runs[runs.pricing == "spmp"].mean_price.nunique() == 2
    for row in runs.to_dict("records"):
        own = rm.load_scenario(scenario, {"spmp.paths": row["spmp.paths"]})
        alone = rm.simulate(own, row["pricing"], row["seed"]).summary
        assert (row["mean_price"], row["loc_ex_post"]) == near(
            (alone["mean_price"], alone["loc_ex_post"])
        )
