"""Markets small enough to work by hand. Intervals are five minutes, so 12 MW is 1 MWh."""

import pytest

import rollmarket as rm
from markets import line, market, near, output, prices, score, store, unit

RULES = ["lad", "pmp", "spmp"]


def test_forecast_miss_under_lad_leaves_the_slow_unit_short():
    result = rm.simulate("forecast-miss", "lad")
    assert output(result, "slow") == near([50, 90])
    assert prices(result) == near([25, 30])
    assert score(result, "slow", "loc_ex_post") == near(50 * (30 - 25) / 12)
    assert score(result, "slow", "make_whole") == near(50 * (30 - 25) / 12)


def test_forecast_miss_under_pmp_pays_the_loss_back():
    result = rm.simulate("forecast-miss", "pmp")
    assert output(result, "slow") == near([50, 90])
    assert prices(result) == near([25, 35])
    assert score(result, "slow", "loc_ex_post") == near((100 - 90) * (35 - 30) / 12)
    assert score(result, "slow", "make_whole") == 0
    assert result.summary["loc_floor"] == near(10 * (30 - 25) / 12)


@pytest.mark.parametrize("rule", RULES)
def test_two_zones(rule):
    result = rm.simulate("two-zones", rule)
    assert prices(result, "west") == near([10] * 4)
    assert prices(result, "east") == near([10, 50, 120, 120])
    battery = output(result, "battery")
    assert battery[:2] == near([-12, -12])
    assert sum(battery[2:]) / 12 == near(2 * 0.9 * 0.9)
    assert result.settlement.loc_ex_post.tolist() == near([0] * len(result.settlement))
    assert score(result, "network", "profit") == near(60 * (40 + 110 + 110) / 12)


@pytest.mark.parametrize(("minutes", "revenue"), [(5, 250), (15, 750), (60, 3000)])
def test_step_length_changes_money_but_not_price(minutes, revenue):
    result = rm.simulate(market([unit("g", 200, 30)], [100], {"time.step_minutes": minutes}))
    assert prices(result) == near([30])
    assert score(result, "g", "revenue") == near(revenue)
    assert result.summary["consumer_payment"] == near(revenue)


@pytest.mark.parametrize("lookahead", [1, 2])
def test_ramp_holds_between_windows(lookahead):
    units = [unit("A", 200, 20, ramp_mw_per_min=2, initial_mw=50), unit("B", 200, 50)]
    result = rm.simulate(market(units, [100, 100], {"market.lookahead": lookahead}))
    assert output(result, "A") == near([60, 70])
    assert prices(result) == near([50, 50])


@pytest.mark.parametrize(
    ("rule", "expected", "loc"), [("pmp", [50, -30], 0), ("lad", [50, 10], 5 * 40 / 12)]
)
def test_price_below_every_offer(rule, expected, loc):
    units = [unit("A", 200, 10, ramp_mw_per_min=2, initial_mw=65), unit("B", 200, 50)]
    result = rm.simulate(market(units, [100, 60], {"market.lookahead": 2}), rule)
    assert output(result, "A") == near([70, 60])
    assert prices(result) == near(expected)
    assert result.summary["loc_ex_post"] == near(loc)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("load", [100, 100 + 1e-12, 100 - 1e-12])
@pytest.mark.parametrize(("tie", "price"), [("next", 50), ("last", 20)])
def test_on_a_step_whatever_was_solved_before(rule, load, tie, price):
    units = [unit("cheap", 100, 20), unit("dear", 100, 50)]
    result = rm.simulate(
        market(units, [load, 150, load, 50, load], {"market.price_tie": tie}), rule
    )
    assert prices(result) == near([price, 50, price, 20, price])


@pytest.mark.parametrize("order", [1, -1])
def test_equal_offers_share_by_size(order):
    result = rm.simulate(market([unit("small", 100, 30), unit("large", 300, 30)][::order], [100]))
    assert output(result, "small") + output(result, "large") == near([25, 75])


@pytest.mark.parametrize(
    ("limit", "load", "expected"),
    [
        ({"ramp_mw_per_min": 2, "initial_mw": 0}, [250], [10, 60, 180]),
        ({"p_min_mw": 90}, [250], [90, 40, 120]),
        # It must be at 90 now to reach 100 next, when every MW is needed.
        ({"ramp_mw_per_min": 2}, [250, 500], [90, 40, 120]),
        # It must be at 10 now to reach 0 next.
        ({"ramp_mw_per_min": 2}, [250, 0], [10, 60, 180]),
    ],
)
@pytest.mark.parametrize("name", ["a", "m", "z"])
def test_equal_offers_share_what_a_limited_one_leaves(name, limit, load, expected):
    units = [unit(name, 100, 30, **limit), unit("b", 100, 30), unit("y", 300, 30)]
    result = rm.simulate(market(units, load))
    assert [output(result, each)[0] for each in (name, "b", "y")] == near(expected)


def test_curtailment_is_shared_by_what_is_available():
    units = [unit("a", 100, 0), unit("b", 100, 0)]
    result = rm.simulate(market(units, [60], availability={"a": [30], "b": [90]}))
    assert output(result, "a") + output(result, "b") == near([15, 45])


def test_like_stores_share_by_power():
    stores = [
        store(n, mw, 50, initial_mwh=25, end_value_per_mwh=40) for n, mw in (("a", 10), ("b", 30))
    ]
    result = rm.simulate(market([unit("g", 100, 20)], [120], storage=stores))
    assert output(result, "a") + output(result, "b") == near([5, 15])


def test_stepped_costs():
    steps = [{"name": "g", "up_to_mw": mw, "cost_per_mwh": c} for mw, c in ((100, 40), (60, 20))]
    result = rm.simulate(market([unit("g", 100, 999)], [48, 84], offers=steps))
    assert prices(result) == near([20, 40])
    assert result.summary["production_cost"] == near((48 * 20 + 60 * 20 + 24 * 40) / 12)


def test_shortage_is_shed_at_the_cap_and_reported():
    result = rm.simulate(market([unit("g", 100, 30)], [80, 120, 80]))
    assert result.balance.shed_mw.tolist() == near([0, 20, 0])
    assert prices(result) == near([30, 1000, 30])
    assert result.summary["shed_mwh"] == near(20 / 12)
    assert result.summary["system_cost"] == near((260 * 30 + 20 * 1000) / 12)
    assert result.summary["mean_price"] == near((160 * 30 + 120 * 1000) / 280)
    assert "1.667 MWh of load was shed" in result.notes[0]


def test_surplus_is_spilled_at_the_floor_and_reported():
    result = rm.simulate(market([unit("g", 100, 30, p_min_mw=60)], [40]))
    assert result.balance.spilled_mw.tolist() == near([20])
    assert prices(result) == near([-150])
    assert result.summary["system_cost"] == near((60 * 30 + 20 * 150) / 12)
    assert "spilled" in result.notes[0]


@pytest.mark.parametrize("rule", RULES)
def test_trip_overrides_minimum_and_ramp(rule):
    units = [unit("A", 100, 20, ramp_mw_per_min=2, initial_mw=100, p_min_mw=40), unit("B", 200, 50)]
    scenario = market(units, [150] * 4, availability={"A": [100, 0, 100, 100]})
    assert output(rm.simulate(scenario, rule), "A") == near([100, 0, 40, 50])


@pytest.mark.parametrize("rule", RULES)
def test_derate_costs_no_opportunity(rule):
    units = [unit("A", 100, 20, ramp_mw_per_min=2, initial_mw=100), unit("B", 200, 50)]
    result = rm.simulate(market(units, [150, 150], availability={"A": [100, 50]}), rule)
    assert output(result, "A") == near([100, 50])
    assert score(result, "A", "loc_ex_post") == near(0)


def test_idle_battery_keeps_its_energy():
    battery = store("battery", 12, 10, end_value_per_mwh=0)
    must_run = unit("g", 112, 30, p_min_mw=112)
    result = rm.simulate(market([must_run], [100, 112, 112, 112], storage=[battery]))
    assert output(result, "battery") == near([-12, 0, 0, 0])
    assert output(result, "battery", "stored_mwh") == near([1] * 4)


def test_full_battery_does_not_burn_energy_at_a_negative_price():
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    battery = store("battery", 12, 10, initial_mwh=10, end_value_per_mwh=0, **losses)
    result = rm.simulate(market([unit("g", 200, -50)], [100], storage=[battery]))
    assert prices(result) == near([-50])
    assert output(result, "battery") + output(result, "battery", "stored_mwh") == near([0, 10])
    assert score(result, "battery", "loc_ex_post") == near(0)


@pytest.mark.parametrize(
    ("value", "sales", "revenue"), [(60, [0, 0, 12], 100), (0, [12, 0, 0], 21)]
)
def test_end_value_decides_when_a_battery_sells(value, sales, revenue):
    units = [unit("a", 100, 20), unit("b", 100, 21), unit("c", 100, 100)]
    battery = store("battery", 12, 1, initial_mwh=1, end_value_per_mwh=value)
    result = rm.simulate(
        market(units, [150, 50, 250], {"market.lookahead": 1}, storage=[battery]), "lad"
    )
    assert prices(result) == near([21, 20, 100])
    assert output(result, "battery") == near(sales)
    assert score(result, "battery", "revenue") == near(revenue)
    assert score(result, "battery", "profit") == near(revenue - value)


def with_reserve(units, load, up_mw, settings=None, **tables):
    zones = [{"name": "z", "reserve_up_mw": up_mw}]
    return market(
        units, load, {"reserves.sizing": "fixed", **(settings or {})}, zones=zones, **tables
    )


def test_reserve_needs_energy():
    battery = store("battery", 10, 1, initial_mwh=1, end_value_per_mwh=30)
    result = rm.simulate(
        with_reserve([unit("g", 200, 30, reserves=False)], [100], 10, storage=[battery])
    )
    assert output(result, "battery") + output(result, "battery", "reserve_up_mw") == near([0, 2])
    assert result.balance.reserve_up_short_mw.tolist() == near([8])
    assert prices(result, product="reserve_up") == near([250])
    assert prices(result, product="reserve_down") == [0]


def test_reserve_is_priced_at_the_energy_it_displaces():
    units = [unit("cheap", 100, 20), unit("dear", 100, 50, ramp_mw_per_min=1)]
    result = rm.simulate(with_reserve(units, [150], 25))
    assert output(result, "dear", "reserve_up_mw") == near([10])
    assert output(result, "cheap") + output(result, "cheap", "reserve_up_mw") == near([85, 15])
    assert prices(result) + prices(result, product="reserve_up") == near([50, 50 - 20])
    assert result.summary["consumer_payment"] == near((150 * 50 + 25 * 30) / 12)


def test_make_whole_counts_reserve_revenue():
    units = [unit("A", 120, 10, p_min_mw=100), unit("B", 500, 7, reserves=False)]
    settings = {"time.step_minutes": 60, "reserves.shortage_price": 10}
    result = rm.simulate(with_reserve(units, [200], 50, settings))
    assert score(result, "A", "cost") == near(1000)
    assert score(result, "A", "revenue") == near(700 + 200)
    assert score(result, "A", "make_whole") == near(100)


def test_no_power_flows_around_a_loop():
    lines = [line("a", "b", 100), line("b", "c", 100), line("c", "a", 100)]
    load = {"a": [0], "b": [30], "c": [0]}
    result = rm.simulate(market([unit("g", 100, 10, "a")], load, lines=lines))
    assert result.flows.flow_mw.tolist() == near([30, 0, 0])


def test_a_line_has_its_own_limit_backwards():
    units = [unit("cheap", 200, 10, "b"), unit("dear", 200, 50, "a")]
    lines = [line("a", "b", 60, reverse_limit_mw=40)]
    result = rm.simulate(market(units, {"a": [100], "b": [0]}, lines=lines))
    assert result.flows.flow_mw.tolist() == near([-40])
    assert prices(result) == near([50, 10])


def test_advisory_prices_are_the_rest_of_the_window():
    advisory = rm.simulate("forecast-miss", "lad").advisory_prices
    # A MW more at the peak needs a MW more of `slow` now, in place of `base`: 30 + (30 - 25).
    assert advisory[advisory.issued == 0].price.tolist() == near([25, 35])
