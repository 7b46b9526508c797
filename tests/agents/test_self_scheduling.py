"""Agents that plan for themselves, and their shadows."""

import pytest

import rollmarket as rm
from markets import market, near, output, prices, score, store, unit

SELF = {"agents.strategy": "self_schedule"}


def forecast_miss(penalty=0, **more):
    overrides = SELF | {"market.deviation_penalty": penalty} | more
    return rm.simulate(rm.load_scenario("forecast-miss", overrides), "pmp")


def test_the_slow_unit_takes_what_pmp_leaves_it():
    result = forecast_miss()
    assert output(result, "slow", "instructed_mw") == near([50, 90])
    assert output(result, "slow") == near([50, 100])
    assert result.balance.imbalance_mw.tolist() == near([0, 10])
    assert score(result, "slow", "loc_ex_post") == near(0)
    assert score(result, "slow", "self_schedule_gain") == near(0)
    assert score(result, "operator", "revenue") == near(-10 * 35 / 12)
    assert result.summary["deviation_mwh"] == near(10 / 12)


@pytest.mark.parametrize(("penalty", "mw"), [(6, 90), (5, 90), (4.99, 90), (4.98, 100)])
def test_it_follows_unless_it_gains_more_than_a_cent(penalty, mw):
    assert output(forecast_miss(penalty), "slow") == near([50, mw])


def test_a_penalty_is_paid_to_the_operator_and_counts_in_loc_but_not_make_whole():
    result = forecast_miss(3)
    for name in ("penalty", "loc_ex_post", "self_schedule_gain"):
        assert score(result, "slow", name) == near(10 * 3 / 12)
    assert score(result, "operator", "penalty") == near(-10 * 3 / 12)
    assert score(result, "slow", "profit") == near((-50 * 5 + 100 * 5 - 30) / 12)


def test_a_followers_shadow_shows_what_it_gave_up():
    result = rm.simulate("forecast-miss", "pmp")
    assert score(result, "slow", "self_schedule_gain") == near(10 * 5 / 12)


def three_intervals(strategy, **tables):
    slow = unit("slow", 500, 30, ramp_mw_per_min=10, initial_mw=50, strategy=strategy)
    forecast = [{"issued": 0, "interval": 1, "z": 600}, {"issued": 1, "interval": 2, "z": 620}]
    settings = {"market.lookahead": 2} | tables.pop("settings", {})
    units = [unit("base", 500, 25), slow]
    return rm.simulate(market(units, [420, 590, 400], settings, load_forecast=forecast, **tables))


def test_the_next_interval_starts_from_what_was_metered():
    assert output(three_intervals("follow"), "slow") == near([50, 90, 40])
    assert output(three_intervals("self_schedule"), "slow") == near([50, 100, 50])


def test_a_shadow_can_lose_when_the_advice_is_wrong():
    # It goes 10 MW higher for 5 $/MWh, and then must stay 10 MW higher at a loss of 5 or more.
    result = three_intervals("follow")
    last_price = prices(result)[2]
    assert score(result, "slow", "self_schedule_gain") == near(10 * (5 + last_price - 30) / 12)


def test_a_reserve_award_binds_a_self_scheduler():
    slow = unit("slow", 105, 30, ramp_mw_per_min=10, initial_mw=50)
    scenario = market(
        [unit("base", 500, 25, reserves=False), slow],
        [420, 590],
        SELF | {"reserves.sizing": "fixed"},
        load_forecast=[{"issued": 0, "interval": 1, "z": 597}],
        zones=[{"name": "z", "reserve_up_mw": 8}],
    )
    result = rm.simulate(scenario)
    assert output(result, "slow", "reserve_up_mw") == near([8, 8])
    assert output(result, "slow") == near([47, 97])


def test_a_store_can_self_schedule():
    # Held full for a peak that does not come, it has energy worth 0 left when PMP pays 50.
    units = [unit("a", 100, 50), unit("b", 100, 90)]
    battery = store("battery", 24, 1, initial_mwh=1, end_value_per_mwh=0, strategy="self_schedule")
    forecast = [{"issued": 0, "interval": 1, "z": 106}]
    result = rm.simulate(market(units, [50, 3], storage=[battery], load_forecast=forecast))
    assert output(result, "battery", "instructed_mw") == near([0, 3])
    assert prices(result) == near([50, 50])
    assert output(result, "battery") == near([0, 12])
    assert output(result, "battery", "stored_mwh") == near([1, 0])
