"""A user's own agent."""

import math
from dataclasses import fields

import numpy as np
import pytest
from typer.testing import CliRunner

import rollmarket as rm
from markets import market, near, output, prices, score, store, tree, tree_market, unit
from rollmarket.sim.cli import app

ANSWERS, SEEN = {}, []


class Scripted:
    def offer(self, view):
        SEEN.append(view)
        return ANSWERS.get("offer")

    def choose(self, view):
        SEEN.append(view)
        return ANSWERS.get("choose")


class Broken(rm.Strategy):
    def choose(self, view):
        return 1 / (view.interval - 1)


class Counting:
    count = 0

    def offer(self, view):
        self.count += 1
        return rm.Offer([(100, self.count)])


def run(name="a", strategy="Scripted", **answers):
    ANSWERS.clear(), SEEN.clear(), ANSWERS.update(answers)
    units = [unit("a", 100, 20, ramp_mw_per_min=4, initial_mw=50), unit("b", 200, 50)]
    battery = store("s", 24, 2, initial_mwh=1, end_value_per_mwh=50, discharge_efficiency=0.5)
    settings = {f"agents.units.{name}.strategy": f"{__name__}:{strategy}"}
    return rm.simulate(market(units, [120, 120], settings, storage=[battery]))


def test_it_offers_steps_of_its_own():
    result = run(offer=rm.Offer([(40, 10), (60, 45), (90, 70)]))
    assert output(result, "a") == near([60, 60])
    assert score(result, "a", "cost") == near(2 * 60 * 20 / 12)


def test_it_sees_its_own_state_and_what_is_published_as_plain_data():
    run()
    before, after, later, _ = SEEN
    assert (before.prices, before.instructed_mw, before.output_before_mw) == (None, None, 50)
    assert [before.least_mw, before.most_mw, after.instructed_mw] == near([30, 70, 70])
    assert [*after.prices, *later.past_prices, later.last_profit] == near([50] * 3 + [70 * 30 / 12])
    for value in (getattr(after, field.name) for field in fields(after)):
        assert isinstance(value, str | int | float | tuple | dict | np.ndarray | None)
        assert getattr(value, "base", None) is None  # or the array would lead to others' figures


@pytest.mark.parametrize(
    ("name", "wanted", "made"), [("a", 0, [30, 10]), ("a", 75, [70, 75]), ("s", 24, [6, 0])]
)
def test_output_beyond_its_limits_is_clipped_and_counted(name, wanted, made):
    result = run(name, choose=wanted)
    assert output(result, name) == near(made)
    assert output(result, name, "clipped_mw") == near([wanted - mw for mw in made])
    assert result.summary["clipped"] == sum(mw != wanted for mw in made)
    assert any("clipped" in note for note in result.notes)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"choose": math.nan}, "nan, which is not a number of MW"),
        ({"choose": "50"}, "not a number of MW"),
        ({"offer": rm.Offer([(50, 30), (100, 20)])}, "not convex"),
        ({"offer": rm.Offer([(50, math.nan)])}, "nan is not a number"),
        ({"offer": rm.Offer([(50, 1), (40, 2)])}, "not before the last"),
        ({"offer": rm.Offer(ramp_mw_per_min=5)}, "from 0 to 4 MW a minute"),
        ({"offer": rm.Offer(charge_price=5)}, "A generator unit offers only"),
        ({"offer": 30}, "30 is not an Offer"),
    ],
)
def test_an_answer_that_cannot_be_used_stops_the_run(answers, words):
    with pytest.raises(rm.RunError, match=f"of 'a' failed at interval 0.*strategies.py.*{words}"):
        run(**answers)


def test_its_error_comes_with_its_own_traceback():
    with pytest.raises(rm.RunError) as caught:
        run(strategy="Broken")
    text = str(caught.value)
    assert "Broken of 'a' failed at interval 1" in text
    assert "1 / (view.interval - 1)" in text
    assert "custom.py" not in text


def test_each_branch_of_a_tree_has_its_own_copy():
    nodes = tree(("r", None, 1, 50), ("x", "r", 0.5, 50), ("y", "r", 0.5, 50), ("z", "y", 1, 50))
    scenario = tree_market([unit("a", 100, 0, strategy=f"{__name__}:Counting")], nodes)
    assert prices(rm.simulate(scenario, "lad")) == near([1, 2, 2, 3])


@pytest.mark.parametrize("place", ["toml", "table"])
def test_code_that_a_file_names_runs_only_when_allowed(folder, place):
    name = f"{__name__}:Counting"
    if place == "toml":
        with (folder / "scenario.toml").open("a") as file:
            file.write(f'[agents.kinds.generator]\nstrategy = "{name}"\n')
    else:
        table = rm.load_scenario(folder).tables()["generators"]
        table.assign(strategy=name).to_csv(folder / "generators.csv", index=False)
    for command in ("check", "run", "compare", "incentives"):
        refused = CliRunner().invoke(app, [command, str(folder)])
        assert (refused.exit_code, "--allow-code" in refused.stderr) == (2, True)
    with pytest.raises(rm.InputError, match="names code to run"):
        rm.simulate(rm.load_scenario(rm.load_scenario(folder), {"market.lookahead": 2}))
    assert name in " ".join(rm.simulate(folder, allow_code=True).notes)
