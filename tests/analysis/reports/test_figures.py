"""The report's figures and words, without a browser."""

import re
from itertools import pairwise

import numpy as np
import pytest
from typer.testing import CliRunner

import rollmarket as rm
from markets import line, market, near, unit
from rollmarket.analysis.results.charts import congestion
from rollmarket.analysis.results.finding import cost_finding, finding
from rollmarket.analysis.results.run import GAME_NOTE
from rollmarket.analysis.results.views import View
from rollmarket.scenarios.display import time_axis
from rollmarket.sim.cli import app


def traces(figure, axis="y"):
    return {trace.name: list(trace[axis]) for trace in figure.data}


def table(path, name):
    html = re.search(f'<table id="{name}">.*?<tbody>(.*?)</tbody>', path.read_text("utf-8"), re.S)
    return [re.findall("<t[hd].*?>(.*?)</t", row) for row in html[1].split("</tr>")[:-1]]


def test_a_long_run_is_drawn_in_means_and_keeps_its_spike(monkeypatch):
    monkeypatch.setattr(time_axis, "_MOST_POINTS", 5)
    load = [50] * 29 + [150]
    figures = rm.figures(rm.simulate(market([unit("a", 100, 10), unit("b", 100, 70)], load), "lad"))
    assert traces(figures["prices"]) == {"LAD": [10, 10, 10, 10, 20, 20]}
    assert figures["prices"].data[0].dx == 6
    (curve,) = figures["price_duration"].data
    assert (curve.y[:2], curve.x[:2]) == ((70, 10), near((0, 100 / 30)))


def test_a_long_runs_imbalance_is_drawn_as_its_range(monkeypatch):
    monkeypatch.setattr(time_axis, "_MOST_POINTS", 2)
    zones = [{"name": "z", "imbalance_std_mw": 5}]
    result = rm.simulate(market([unit("a", 100, 10)], [50] * 6, zones=zones), "lad")
    drawn, mw = traces(rm.figures(result)["balancing"]), result.balance.imbalance_mw
    assert drawn["imbalance"][:2] == near([mw[:3].max(), mw[3:].max()])
    assert drawn["imbalance, lowest"][:2] == near([mw[:3].min(), mw[3:].min()])


def test_many_zones_become_a_range_and_the_busiest_lines(tmp_path):
    """A chain whose every line is full, so that each zone's own unit sets its price."""
    zones = [f"z{k:02}" for k in range(21)]
    units = [unit(zone, 500, 10 + k, zone) for k, zone in enumerate(zones)]
    lines = [line(a, b, 5) for a, b in pairwise(zones)]
    result = rm.simulate(market(units, {zone: [50] for zone in zones}, lines=lines))
    figures = rm.figures(result)
    spread = {"lowest zone": [10, 10], "highest zone": [30, 30], "median of 21 zones": [20, 20]}
    assert traces(figures["zone_prices"]) == spread
    assert np.array(figures["congestion"].data[0].z).tolist() == [[100]] * 12
    rows = table(rm.report(result, out=tmp_path / "r.html"), "lines")
    assert (len(rows), rows[0]) == (12, ["z00 to z01", "5.0", "100.0", f"{5 / 12:.2f}"])


def test_coverage_counts_the_intervals_left_short(tmp_path):
    """slow gives 10 MW too many in one interval of two, and no reserve takes it."""
    scenario = rm.load_scenario("forecast-miss", {"agents.strategy": "self_schedule"})
    rows = table(rm.report(rm.simulate(scenario, "pmp"), out=tmp_path / "r.html"), "coverage")
    assert [row[1] for row in rows] == ["0.00", "0.00", "50.00", f"{10 / 12:.2f}"]


def test_loc_is_split_at_the_floor_and_each_rule_keeps_its_colour():
    """With hindsight slow runs 60 and 100: 10 MW at 5 more than base, to save 10 MW at 10."""
    runs = rm.compare("forecast-miss", "pmp,lad")
    figures, alone = rm.figures(runs), rm.figures(runs["lad"])
    split = traces(figures["loc_split"], "x")
    assert split["dispatch's part"] == near([50 / 12] * 2)
    assert split["pricing's part"] == near([0, 200 / 12])
    colour = alone["prices"].data[0].line.color
    assert colour == figures["prices"].data[1].line.color == figures["loc"].data[1].marker.color
    assert colour != figures["prices"].data[0].line.color


def test_every_axis_of_numbers_has_its_unit():
    scenario = rm.load_scenario(
        "new-england",
        {"time.intervals": 3, "time.warmup": 0, "time.cooldown": 0, "reserves.samples": 100},
    )
    figures = rm.figures(rm.simulate(scenario, "tlmp"))
    assert {"prices", "dispatch", "storage", "congestion", "requirements"} <= set(figures)
    for name, figure in figures.items():
        titles = {figure.layout[axis].title.text for axis in ("xaxis", "yaxis")}
        assert all(title.endswith(")") for title in titles - {None, "Zone"}), name


def test_the_finding_leaves_benchmarks_unranked_and_names_ties():
    runs = rm.compare("forecast-miss", "lad,pmp,spmp,hindsight")
    assert finding(list(runs.values())) == (
        "In this run, PMP and SPMP left the least lost opportunity cost (LOC): $4.17, against "
        "$20.83 under LAD. Shown the future, HINDSIGHT left $4.17."
    )
    assert finding([runs["lad"]]).endswith("$4.17 from the dispatch, and $16.67 from pricing.")


def test_rules_with_different_dispatch_each_have_a_figure():
    scenario = rm.load_scenario("forecast-miss", {"agents.strategy": "self_schedule"})
    runs = rm.compare(scenario, "lad,pmp")
    figures = rm.figures(runs)
    assert [traces(figures[f"dispatch/{rule}"])["slow"][1] for rule in runs] == [90, 100]
    assert "System cost was lowest under LAD" in finding(list(runs.values()))


def test_runs_that_differ_in_more_than_the_rule_are_not_set_side_by_side():
    runs = {"a": rm.simulate("forecast-miss", "lad"), "b": rm.simulate("two-zones", "pmp")}
    with pytest.raises(rm.InputError, match="one scenario and seed"):
        rm.figures(runs)


def test_the_report_reads_only_what_it_shows(tmp_path):
    result, read = rm.simulate("forecast-miss", "pmp"), set()

    class Watched(dict):
        def __getitem__(self, name):
            read.add(name)
            return super().__getitem__(name)

    result._tables = Watched(result._tables)
    rm.report(result, out=tmp_path / "r.html")
    assert read == {"prices", "dispatch", "balance", "settlement", "days", "monitor"}


def test_a_result_shows_in_a_notebook_with_names_as_text():
    result = rm.simulate(market([unit("<script>", 100, 2000)], [50]))
    for html in (result._repr_html_(), rm.explain(result, participant="<script>")._repr_html_()):
        assert "&lt;script&gt;" in html
        assert "<script>" not in html
    assert "1,000.00" in result._repr_html_()


def test_a_partly_settled_run_is_reported(tmp_path):
    run = rm.simulate("two-zones")
    prices = run.prices.assign(price=60.0)
    settled = rm.settle("two-zones", prices, run.dispatch[run.dispatch.unit == "peaker"])
    page = rm.report(settled, out=tmp_path / "r.html").read_text("utf-8")
    assert "It cannot be split" in page
    assert "Flows are unknown" in page


def test_the_command_renews_a_report_and_overwrites_no_other_file(tmp_path):
    rm.compare("forecast-miss", "lad,pmp", out=tmp_path / "runs")

    def report(*words):
        return CliRunner().invoke(app, ["report", *map(str, (tmp_path / "runs", *words))])

    (tmp_path / "runs/report.html").write_text("stale")
    assert report().exit_code == 0
    assert table(tmp_path / "runs/report.html", "summary")[0] == [
        "Ex-post LOC ($)",
        "20.83",
        "4.17",
    ]
    (mine := tmp_path / "mine.html").write_text("mine")
    assert (report("--out", mine).exit_code, mine.read_text()) == (2, "mine")
    assert report("--out", mine, "--overwrite").exit_code == 0
    assert report("--out", tmp_path / "runs/comparison.json", "--overwrite").exit_code == 2


def test_a_games_report_counts_rounds_from_one(tmp_path):
    result = rm.simulate("forecast-miss", "lad")
    result.notes += (GAME_NOTE,)
    axis = result.plot.prices().layout.xaxis
    assert (axis.title.text, axis.range) == ("Round (5 minutes each)", (0.5, 2.5))
    assert "30.00 $/MWh at round 2" in rm.report(result, out=tmp_path / "r.html").read_text("utf-8")


def test_a_one_way_line_is_not_full_while_it_is_idle():
    lines = [line("a", "b", 50, reverse_limit_mw=0)]
    result = rm.simulate(
        market([unit("g", 100, 10, "a")], {"a": [5, 5], "b": [0, 50]}, lines=lines)
    )
    assert congestion.full_share(View(result)).tolist() == [0.5]


def test_a_finding_takes_carbon_payments_out_of_a_gap_in_cost():
    units = [unit("coal", 100, 20, co2_t_per_mwh=1), unit("gas", 100, 40, co2_t_per_mwh=0.4)]
    hour = market(units, [100], {"time.step_minutes": 60})
    runs = {
        f"${price}": rm.simulate(rm.load_scenario(hour, {"market.carbon_price": price}), "lad")
        for price in (0, 50)
    }
    # Gas takes over: it costs 100 x (40 - 20) more, and pays 100 x 0.4 x 50 for its carbon.
    assert "$4,000 higher under $50. Without carbon" in cost_finding(runs)
    assert "that is $2,000, for 60 t less CO2." in cost_finding(runs)
