"""The short cuts that make windows small give what the whole LP does."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

import rollmarket as rm
from markets import assert_same_tables, line, market, near, unit
from random_markets import random_market, random_tree, seeds
from rollmarket.agents import hindsight
from rollmarket.market import clearer, sifting
from rollmarket.market.lp import Optimum, SolveError
from rollmarket.market.sifting import Groups, SiftedProgram

SCORES = ["profit", "loc_ex_post", "loc_ex_ante", "loc_end_level", "make_whole"]


def sifted_from(columns, scenario, rule):
    with mock.patch.object(sifting, "WORTHWHILE", columns):
        return rm.simulate(scenario, rule)


def assert_alike(sifted, whole):
    assert sifted.prices.price.tolist() == near(whole.prices.price.tolist())
    assert sifted.dispatch.output_mw.tolist() == near(whole.dispatch.output_mw.tolist())
    assert sifted.summary["loc_floor"] == near(whole.summary["loc_floor"])
    pd.testing.assert_frame_equal(sifted.settlement[SCORES], whole.settlement[SCORES], atol=1e-3)


@given(seeds)
def test_a_sifted_lp_has_scipys_optimum_however_it_is_grouped(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-2, 3, (6, 10)) * (rng.random((6, 10)) < 0.4)
    numbers = [0, 2, 3, 4, 5, 6]
    groups = Groups(rng.choice(numbers, 6), np.append(0, rng.choice(numbers, 9)), np.full(10, -1))
    program = SiftedProgram("test", sparse.csr_array(matrix.astype(float)), groups)
    for _ in range(12):
        cost, upper = rng.integers(-5, 6, 10).astype(float), rng.integers(0, 5, 10).astype(float)
        met = matrix @ (upper * rng.random(10))
        low, high = met - rng.choice([0, 1, 9], 6), met + rng.choice([0, 1, 9], 6)
        limits = optimize.LinearConstraint(matrix, low, high)
        best = optimize.milp(cost, constraints=limits, bounds=optimize.Bounds(0, upper))
        found = program.solve(cost, (0 * upper, upper), (low, high))
        assert found.objective == pytest.approx(best.fun, abs=1e-6)
        assert (
            np.abs(matrix @ found.values - np.clip(matrix @ found.values, low, high)) < 1e-6
        ).all()


@pytest.mark.parametrize(
    ("cost", "least", "words"),
    [(np.nan, 0, "a cost is not"), (1, np.nan, "a bound is not"), (1, 5, "Infeasible")],
)
def test_a_fault_in_a_part_that_is_left_out_is_still_raised(cost, least, words):
    groups = Groups(np.array([2]), np.array([0, 2]), np.full(2, -1))
    program = SiftedProgram("test", sparse.csr_array([[0.0, 1.0]]), groups)
    rows = np.array([least], float), np.array([9.0])
    with pytest.raises(SolveError, match=words):
        program.solve(np.array([1.0, cost]), (np.zeros(2), np.ones(2)), rows)


@pytest.mark.parametrize("wrong_answers", [1, 2])
def test_an_answer_that_misses_a_row_is_sought_again_and_never_passed_on(wrong_answers):
    groups = Groups(np.array([0]), np.array([0, 0]), np.full(2, -1))
    program = SiftedProgram("test", sparse.csr_array([[1.0, 1.0]]), groups)
    answers = [np.array([2.0, 0.0])] * wrong_answers + [np.array([2.0, 1.0])]
    problem = np.array([1.0, 5.0]), (np.zeros(2), np.full(2, 2.0)), (np.full(1, 3.0),) * 2
    with mock.patch.object(Optimum, "values", property(lambda _: answers.pop(0))):
        if wrong_answers == 1:
            assert program.solve(*problem).objective == 2 + 5
        else:
            with pytest.raises(SolveError, match="misses a constraint by 1"):
                program.solve(*problem)


@given(seeds, st.sampled_from(["lad", "pmp", "spmp", "slad", "tlmp", "hindsight"]))
def test_sifting_changes_no_price_or_score(seed, rule):
    scenario = random_market(seed, noisy=True)
    assert_alike(sifted_from(0, scenario, rule), sifted_from(np.inf, scenario, rule))


@given(seeds)
def test_sifting_changes_nothing_on_a_tree(seed):
    scenario = random_tree(seed)
    assert_alike(sifted_from(0, scenario, "spmp"), sifted_from(np.inf, scenario, "spmp"))


def test_units_come_and_go_over_a_morning_and_agents_choose_the_same():
    scenario = rm.load_scenario("new-england", {"time.intervals": 100, "wind.preset": "volatile"})
    sifted, whole = (sifted_from(size, scenario, "pmp") for size in (0, np.inf))
    assert whole.summary["deviation_mwh"] > 1
    assert_alike(sifted, whole)
    assert sifted.summary["self_schedule_gain"] == near(whole.summary["self_schedule_gain"])


def test_dispatch_in_a_thread_of_its_own_gives_the_same_bits(monkeypatch):
    results = []
    for columns in (0, np.inf):
        monkeypatch.setattr(clearer, "_WORTH_A_THREAD", columns)
        results.append(rm.simulate("evening-ramp", "pmp"))
    assert_same_tables(*results)


def test_with_no_ramp_or_store_a_day_is_scored_in_parts(monkeypatch):
    monkeypatch.setattr(hindsight, "_COLUMNS_AT_ONCE", 10)
    units = [unit("cheap", 100, 20, "a", strategy="markup"), unit("dear", 100, 50, "b")]
    units += [unit("middle", 20, 30, "a"), unit("other", 100, 60, "a")]
    keys = {"time.step_minutes": 60, "agents.markup": 4}
    load = {"a": [0] * 5, "b": [40, 50, 60, 70, 80]}
    result = rm.simulate(market(units, load, keys, lines=[line("a", "b", 30)]), "lad")
    # Offering 100 $/MWh, it is left out. At the price of 50 it could have made 30 on 100 MW.
    assert result.summary["loc_ex_post"] == near(5 * 100 * (50 - 20))
    # With hindsight, it sends 30 MW in place of 20 from `middle` and 10 from `dear`.
    assert result.summary["loc_floor"] == near(5 * (20 * (30 - 20) + 10 * (50 - 20)))
