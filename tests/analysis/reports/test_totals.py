"""Totals say where they come from, in the terminal and in the report."""

import re
import shlex
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import rollmarket as rm
from markets import line, market, near, series, store, unit
from rollmarket.analysis.results.finding import finding, is_driven_by_uncovered
from rollmarket.analysis.results.summary import summary_rows
from rollmarket.sim.cli import app

HOURLY = {"time.step_minutes": 60}
DEVIATING = {"agents.strategy": "self_schedule"}


def page(run, tmp_path):
    return rm.report(run, out=tmp_path / "r.html", overwrite=True).read_text("utf-8")


def table(html, name):
    body = re.search(f'<table id="{name}".*?<tbody>(.*?)</tbody>', html, re.S)[1]
    return [re.findall("<t[hd].*?>(.*?)</t", row) for row in body.split("</tr>")[:-1]]


def parts(results, total):
    rows, found = iter(summary_rows(results)), {}
    next(row for row in rows if row.label.startswith(total))
    while (row := next(rows)).is_part:
        found[row.label.strip()] = row.cells
    return found


def test_a_difference_that_uncovered_imbalance_drives_is_named():
    """Under PMP slow adds 10 MW for 5 minutes at $30, and the surplus is valued at -$150."""
    runs = list(rm.compare(rm.load_scenario("forecast-miss", DEVIATING), "lad,pmp").values())
    assert parts(runs, "System cost") == {
        "production": ["2,162.50", "2,187.50"],
        "uncovered imbalance": ["0.00", "125.00"],
    }
    assert "Of the $150.00 more under PMP, $125.00 is uncovered imbalance" in finding(runs)


def test_a_difference_in_production_is_not_put_down_to_imbalance():
    scenario = rm.load_scenario("forecast-miss", DEVIATING | {"reserves.uncovered_price": 0})
    words = finding(list(rm.compare(scenario, "lad,pmp").values()))
    assert words.endswith(
        "$25.00 higher under PMP. Units here may ignore their instructions, so the rule changes "
        "what they produce."
    )
    assert [is_driven_by_uncovered(10, x) for x in (4.9, 5, -30)] == [False, True, True]


def test_incentives_show_the_change_in_system_cost_by_its_parts(tmp_path):
    words = f"incentives forecast-miss --pricing pmp --unit slow --out {tmp_path / 'i'}"
    printed = " ".join(CliRunner().invoke(app, words.split()).stdout.split())
    html = (tmp_path / "i/report.html").read_text("utf-8")
    assert table(html, "cost") == [["slow, PMP", "25.00", "125.00"]]
    assert all("$125.00 is uncovered imbalance" in text for text in (printed, html))


def test_the_parts_of_system_cost_carry_their_signs():
    """It serves 100 MW, sells 10 more at a value of 40, stores 5 MWh worth 30, and sheds 50."""
    scenario = market(
        [unit("a", 200, 10)],
        [100, 255],
        HOURLY | {"market.lookahead": 1},
        storage=[store("s", 5, 20, initial_mwh=0, end_value_per_mwh=30, charge_mw=10)],
        flexible_demand=[{"name": "f", "zone": "z", "max_mw": 10, "value_per_mwh": 40}],
    )
    assert parts([rm.simulate(scenario, "lad")], "System cost") == {
        "production": ["3,200.00"],
        "shed load": ["50,000.00"],
        "less the value of flexible demand": ["-400.00"],
        "less the value of energy stored": ["-150.00"],
    }


def test_storages_loc_shows_the_part_from_its_end_level():
    """It kept 1 MWh worth $20 that it could have sold for $50, but only by ending emptier."""
    scenario = market(
        [unit("a", 200, 50)],
        [100],
        HOURLY,
        storage=[store("s", 1, 1, initial_mwh=1, end_value_per_mwh=20)],
    )
    idle = pd.DataFrame({"interval": 0, "unit": ["a", "s"], "output_mw": [100, 0]})
    result = rm.settle(scenario, pd.DataFrame({"interval": [0], "price": 50}), idle)
    assert parts([result], "Ex-post LOC") == {
        "storage": ["30.00"],
        "of which, from its end level": ["30.00"],
    }


def test_profit_and_emissions_are_shown_by_unit_owner_and_fuel(tmp_path):
    units = [
        unit("c1", 50, 10, kind="coal", owner="x", co2_t_per_mwh=1),
        unit("c2", 20, 20, kind="coal", owner="y", co2_t_per_mwh=0.9),
        unit("w", 10, 0, kind="hydro", owner="x"),
        unit("g", 100, 30, kind="gas", co2_t_per_mwh=0.4),
    ]
    result = rm.simulate(market(units, [100, 100], {"time.step_minutes": 30}), "lad")
    html = page(result, tmp_path)
    assert table(html, "owners") == [
        ["x", "2", "1,800", "500", "1,300"],
        ["y", "1", "600", "400", "200"],
        ["(no owner)", "1", "600", "600", "0"],
    ]
    assert table(html, "units")[0] == ["c1", "coal", "x", "1,500", "500", "1,000"]
    assert table(html, "emitted") == [
        ["Emissions (t CO2)", "76.00"],
        ["coal", "68.00"],
        ["gas", "8.00"],
    ]
    assert {t.name: t.y[0] for t in result.plot.emissions().data} == near({"coal": 68, "gas": 8})


def test_prices_split_into_energy_congestion_and_loss(tmp_path):
    """The line loses 5%: at first the far price is 20 / 0.95, and then it is full."""
    scenario = market(
        [unit("cheap", 500, 20, "a"), unit("dear", 100, 50, "b")],
        {"a": [300, 300], "b": [19, 100]},
        HOURLY,
        lines=[line("a", "b", 80, name="tie", reverse_limit_mw=0, loss_linear=0.05, loss_share=0)],
        line_limits=series({"tie": [80, 40]}),
    )
    html, loss = page(rm.simulate(scenario, "lad"), tmp_path), 20 / 0.95 - 20
    far = [(20 + loss + 50) / 2, 20, (50 - 20 - loss) / 2, loss]
    assert table(html, "price-parts")[1] == ["b", "a", *(f"{x:.2f}" for x in far)]
    rent = 0.95 * 40 * 50 - 40 * 20
    assert table(html, "lines") == [["tie", "40 to 80 / 0.0", "50.0", f"{rent:,.2f}"]]


def test_published_prices_stand_beside_ours_and_costs_are_as_offered(tmp_path):
    settings = {"about.notes": ["Costs are as offered."]}
    scenario = market(
        [unit("a", 100, 10)], [50, 50], settings, published_prices=series({"z": [7, 15]})
    )
    result = rm.simulate(scenario, "lad")
    html = page(result, tmp_path)
    assert table(html, "published") == [["z", "11.00", "10.00", "4.00"]]
    assert [list(trace.y) for trace in result.plot.published_prices().data] == [
        [10] * 3,
        [7, 15, 15],
    ]
    assert summary_rows([result])[0].label == "Production cost, as offered ($)"
    assert "<strong>Costs are as offered.</strong>" in html


def test_pay_as_bid_claims_no_loc(tmp_path):
    words = "compare forecast-miss --set market.payment=pay_as_bid --pricing lad,pmp"
    words += f" --out {tmp_path / 'c'}"
    printed = " ".join(CliRunner().invoke(app, words.split()).stdout.split())
    for text in (printed, (tmp_path / "c/report.html").read_text("utf-8")):
        assert "lost opportunity cost (LOC) does not apply" in text
        assert "left no" not in text
    assert "Ex-post LOC ($) n/a n/a" in printed
    # Offers are costs, so it keeps the consumers' 2,350.00 or 2,595.83 less the cost of 2,162.50.
    assert "Kept by the operator ($) 187.50 433.33" in printed


def test_carbon_payments_are_shown_within_production_cost():
    settings = HOURLY | {"market.carbon_price": 80}
    result = rm.simulate(market([unit("a", 100, 10, co2_t_per_mwh=0.5)], [10], settings), "lad")
    assert parts([result], "Production cost") == {"of which, carbon payments": ["400.00"]}


def test_an_interval_with_no_published_price_is_left_out(tmp_path):
    scenario = market([unit("a", 100, 10)], [50] * 3, published_prices=series({"z": [7, None, 15]}))
    html = page(rm.simulate(scenario, "lad"), tmp_path)
    assert table(html, "published") == [["z", "11.00", "10.00", "4.00"]]


def test_the_day_ahead_market_shows_who_was_on_its_prices_and_what_is_owed(tmp_path):
    """steam sells 35, 65 and 35 MW at 20, 65 and 20, and costs 900 + 3 x 100 + 135 x 35."""
    scenario = rm.load_scenario("start-up", {"day_ahead.pricing": "fixed"})
    result = rm.simulate(scenario, "lad")
    heat = result.plot.commitment().data[0]
    assert dict(zip(heat.y, heat.z.tolist(), strict=True)) == {
        "steam": [0, 1, 1, 1],
        "peaker": [0] * 4,
    }
    ahead = result.plot.day_ahead_prices().data[-1]
    assert (ahead.name, list(ahead.y)) == ("day ahead", near([20, 20, 65, 20, 20]))
    rows = table(page(result, tmp_path), "commitment")
    assert rows[0][:5] == ["steam", "5,625", "900", "300", "300"]
    assert parts([result], "Day-ahead make-whole") == {"generators": ["300.00"]}
    assert not any("Day-ahead" in row.label for row in summary_rows([rm.simulate("forecast-miss")]))


def test_an_auction_alone_has_a_report_and_next_steps_that_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = CliRunner().invoke(app, ["day-ahead", "start-up", "--pricing", "fixed", "--out", "a"])
    assert "units are owed $300.00 of make-whole" in " ".join(ran.stdout.split())
    steps = re.findall("^    rollmarket (.*)", ran.stderr, re.M)
    assert [CliRunner().invoke(app, shlex.split(step)).exit_code for step in steps] == [0, 0]
    result = rm.open_result("a")
    assert list(result.plot.prices().data[0].y) == near([20, 20, 65, 20, 20])
    assert table(page(result, tmp_path), "commitment")[0][:5] == [
        "steam",
        "5,625",
        "900",
        "300",
        "300",
    ]
    assert "Under fixed pricing" in result._repr_html_()


def test_a_run_of_the_release_still_reports(root, tmp_path):
    result = rm.open_result(shutil.copytree(root / "tests/analysis/run-format-1", tmp_path / "old"))
    assert parts([result], "System cost") == {}
    totals = dict(table(page(result, tmp_path), "totals"))
    assert totals["System cost ($)"] == f"{result.summary['system_cost']:,.2f}"


@pytest.mark.parametrize(
    "command", ["run forecast-miss", "compare forecast-miss --pricing lad,pmp"]
)
def test_the_summary_spells_out_its_terms_and_its_next_steps_run(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    ran = CliRunner().invoke(app, [*command.split(), "--out", "my run"])
    assert "PMP: price-preserving multi-interval pricing" in ran.stdout
    steps = re.findall("^    rollmarket (.*)", ran.stderr.partition("Try next:")[2], re.M)
    assert [CliRunner().invoke(app, shlex.split(step)).exit_code for step in steps] == [0] * 4


def test_the_reserves_report_states_its_line_share_and_noise(tmp_path):
    imbalances, lines = (
        pd.DataFrame({"a": range(-10, 0), "b": 0}),
        pd.DataFrame([line("a", "b", 1)]),
    )
    rm.size_reserves(imbalances, lines, 0.1, line_share=0.25, line_noise=0.05, out=tmp_path / "s")
    rows = table((tmp_path / "s/report.html").read_text("utf-8"), "summary")
    assert ["Line share", "25%", "25%"] in rows
    assert ["Line noise", "5%", "5%"] in rows
