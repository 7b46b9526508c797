"""What a run or a comparison found, in a sentence and a short table."""

from collections.abc import Mapping, Sequence

from ...market.pricing import RULES
from ...scenarios.schema import rule_label
from .run import DAY_AHEAD, GIVEN, Run
from .summary import (
    HALF_A_CENT,
    SummaryRow,
    cost_parts,
    digits_for,
    figure,
    is_as_offered,
    labelled,
    loc_split,
    operator_surplus,
    run_label,
    summary_rows,
    total_rows,
)

_LOC = "lost opportunity cost (LOC)"
_RULES = {
    "lad": "look-ahead dispatch, priced by the marginal costs of its own window",
    "pmp": "price-preserving multi-interval pricing, which also looks back at past prices",
    "spmp": "stochastic PMP, which weighs many possible futures",
    "slad": "stochastic look-ahead dispatch, priced over many possible futures",
    "tlmp": "temporal locational marginal pricing, which adds a ramping price for each generator",
    "pmp_pf": "PMP with perfect foresight of its window, a benchmark",
    "hindsight": "the prices of one solve of each whole day as it came out, a benchmark",
}
_DAY_AHEAD_RULES = {
    "fixed": "the marginal costs of the auction, with each unit held on or off as it cleared",
    "relaxed": "the marginal costs of an auction in which units may be partly on",
    "convex_hull": "the uniform prices that leave the least LOC",
}
_TERMS = {
    "Carbon payments": "emissions times the carbon price; a transfer, though counted as a cost",
    "Kept by the operator": "what consumers paid at the uniform price, less what was paid out",
    "Ex-post LOC": "a participant's best profit with hindsight at these prices, less what it made",
    "End level": "the part of a store's LOC that comes from ending the day fuller or emptier",
    "LOC floor": "the part of that LOC which the dispatch caused, and no uniform price can remove",
    "Ex-ante LOC": "what it could have gained on what was known then; one run gives only a range",
    "Self-schedule gain": "what participants would have gained by following their own plans",
    "Make-whole": "the payments that would cover each unit's loss over a day",
    "Deviation": "how far units' output strayed from their instructions",
    "Uncovered imbalance": "what no reserve met; by default it is valued at the price cap or floor",
    "Day-ahead LOC": "lost opportunity cost: the best profit at those prices, less the schedule's",
    "Optimality gap": "how far above the least possible cost the auction's schedule may be",
    "Price gap": "how far the day-ahead prices may be from convex-hull prices, as a share of cost",
}
_HEADLINE = (
    "loc_ex_post",
    "loc_floor",
    "loc_ex_ante",
    "make_whole",
    "mean_price",
    "consumer_payment",
    "operator_surplus",
    "production_cost",
    "system_cost",
    "co2_t",
    "day_ahead_make_whole",
    "day_ahead_loc",
)


def finding(results: Sequence[Run]) -> str:
    """The outcome in a few sentences. A benchmark, which sees ahead, is left unranked."""
    if results[0].pricing == DAY_AHEAD:
        return _of_auction(results[0])
    real = [result for result in results if not _sees_ahead(result)] or list(results)
    if any(result.summary.get("loc_ex_post") is None for result in results):
        sentence = _without_loc(real)
    else:
        sentence = _alone(real[0]) if len(real) == 1 else _ranked(real)
    if len(real) > 1:
        sentence = f"{sentence} {cost_finding(labelled(real))}".rstrip()
    if benchmarks := [r for r in results if r not in real and r.summary["loc_ex_post"] is not None]:
        sentence += f" Shown the future, {listed([_left(result) for result in benchmarks])}."
    return sentence


def key_rows(results: Sequence[Run]) -> list[SummaryRow]:
    """The few totals that a report opens with, each with its parts."""
    if results[0].pricing == DAY_AHEAD:
        return summary_rows(results)
    rows = []
    for key in _HEADLINE:
        own = total_rows(results, key, 2 if key == "mean_price" else None)
        rows += own if key != "production_cost" or len(own) > 1 else []
    return [row for row in rows if set(row.cells) != {"n/a"}]


def terms(results: Sequence[Run], rows: Sequence[SummaryRow]) -> dict[str, str]:
    """What each rule's name stands for, and what each term in these rows means."""
    meanings = {_label(r): _RULES[r.pricing] for r in results if r.pricing in _RULES}
    for result in (
        result for result in results if result.summary.get("day_ahead_cost") is not None
    ):
        rule = result.scenario.settings.day_ahead.pricing
        meanings[f"Day-ahead prices, {rule.replace('_', ' ')}"] = _DAY_AHEAD_RULES[rule]
    labels = [row.label.casefold() for row in rows if set(row.cells) != {"n/a"}]
    for term, meaning in _TERMS.items():
        if any(term.casefold() in label for label in labels):
            meanings[term] = meaning
    if is_as_offered(results[0]):
        meanings["As offered"] = "costs, profit and LOC rest on offers; true costs are not known"
    return meanings


def is_driven_by_uncovered(change: float, uncovered: float) -> bool:
    """Whether a change in the cost of uncovered imbalance is half or more of that in system cost.

    Both are in $. It is so too where other costs move the other way and hide it.
    """
    return abs(uncovered) >= max(abs(change) / 2, HALF_A_CENT)


def uncovered_remark(change: float, uncovered: float) -> str:
    """The words for a change in system cost that uncovered imbalance drives. Both are in $."""
    return (
        f"{dollars(uncovered)} is uncovered imbalance, whose value is an assumption "
        f"(reserves.uncovered_price), and {dollars(change - uncovered)} is all else"
    )


def dollars(amount: float) -> str:
    """An amount with its sign before the dollar sign, and cents only below a thousand."""
    return f"{'-' * bool(amount <= -HALF_A_CENT)}${figure(abs(amount), digits_for([amount]))}"


def listed(words: Sequence[str]) -> str:
    """Words as a list in a sentence: a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _of_auction(result: Run) -> str:
    cost, owed, loc = (result.summary[f"day_ahead_{key}"] for key in ("cost", "make_whole", "loc"))
    return (
        f"The auction's schedule costs {dollars(cost)}. Under {run_label(result)} pricing, it "
        f"leaves {dollars(loc)} of {_LOC}, and units are owed {dollars(owed)} of make-whole."
    )


def _without_loc(results: Sequence[Run]) -> str:
    kept = [f"{dollars(operator_surplus(result))} under {_label(result)}" for result in results]
    return (
        f"Generators were paid as bid, so {_LOC} does not apply. Consumers still paid the uniform "
        f"price, and the operator kept the difference: {listed(kept)}."
    )


def _alone(result: Run) -> str:
    prices = "The given prices" if result.pricing == GIVEN else _label(result)
    if result.summary.get("day_ahead_cost") is not None:
        prices = f"In real time, {prices}"
    if (loc := _loc(result)) < HALF_A_CENT:
        return f"{prices} left no {_LOC}: no participant could have earned more at those prices."
    sentence = f"{prices} left {dollars(loc)} of {_expected(result)}{_LOC}"
    if (parts := loc_split(result)) and parts[1] > -HALF_A_CENT:
        sentence += f": {dollars(parts[0])} from the dispatch, and {dollars(parts[1])} from pricing"
    return f"{sentence}."


def _ranked(results: Sequence[Run]) -> str:
    ranked = sorted(results, key=_loc)
    least, most, what = _loc(ranked[0]), _loc(ranked[-1]), _expected(ranked[0]) + _LOC
    best = listed([_label(r) for r in results if _loc(r) < least + HALF_A_CENT])
    others = [
        f"{dollars(_loc(r))} under {_label(r)}" for r in ranked if _loc(r) >= least + HALF_A_CENT
    ]
    if not others:
        same = f"no {what}" if most < HALF_A_CENT else f"the same {what}, {dollars(most)}"
        return f"{best} left {same}."
    where = "On this tree" if ranked[0].scenario.timeline.root is not None else "In this run"
    return f"{where}, {best} left the least {what}: {dollars(least)}, against {listed(others)}."


def cost_finding(runs: Mapping[str, Run]) -> str:
    """Which of these runs cost least, and whether uncovered imbalance is why. Empty if all tie.

    Where agents answer prices, the rule with least LOC may well cost the most.
    """
    costs = {name: run.summary["system_cost"] or 0.0 for name, run in runs.items()}
    uncovered = {name: cost_parts(run.summary).get("uncovered_cost") for name, run in runs.items()}
    best, dearest = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    if (gap := costs[dearest] - costs[best]) < HALF_A_CENT:
        return ""
    driven: list[str] = []
    cheapest = [rule for rule, cost in costs.items() if cost < costs[best] + HALF_A_CENT]
    words = f"System cost was lowest under {listed(cheapest)}, "
    words += f"and {dollars(gap)} higher under {dearest}."
    words += _carbon_remark(runs[best], runs[dearest], gap)
    for rule in sorted(costs.keys() - cheapest, key=costs.__getitem__, reverse=True):
        if (own := uncovered[rule]) is None or (least := uncovered[best]) is None:
            continue
        change = costs[rule] - costs[best], own - least
        if is_driven_by_uncovered(*change):
            remark = f" Of the {dollars(change[0])} more under {rule}, {uncovered_remark(*change)}."
            if not driven:
                words += remark
            driven.append(rule)
    if driven[1:]:
        words += f" It drives the difference under {listed(driven[1:])} too."
    deviates = any((runs[r].summary.get("deviation_mwh") or 0) >= HALF_A_CENT for r in runs)
    if deviates and runs[best].pricing != runs[dearest].pricing:
        words += " Units here may ignore their instructions, so the rule changes what they produce."
    return words


def _carbon_remark(cheaper: Run, dearer: Run, gap: float) -> str:
    """What is left of a gap in system cost, in $, once a change of carbon price is taken out."""
    pair = cheaper, dearer
    tonnes = [run.summary.get("co2_t") or 0 for run in pair]
    markets = [run.scenario.settings.market for run in pair]
    if markets[0].carbon_price != markets[1].carbon_price and any(tonnes):
        paid = markets[1].carbon_price * tonnes[1] - markets[0].carbon_price * tonnes[0]
        saved = tonnes[0] - tonnes[1]
        return (
            f" Without carbon payments, which are a transfer, that is {dollars(gap - paid)}, for "
            f"{abs(saved):,.0f} t {'less' if saved >= 0 else 'more'} CO2."
        )
    return ""


def _left(result: Run) -> str:
    return f"{_label(result)} left {dollars(_loc(result))}"


def _loc(result: Run) -> float:
    return result.summary["loc_ex_post"] or 0.0


def _label(result: Run) -> str:
    return rule_label(result.pricing)


def _expected(result: Run) -> str:
    return "" if result.scenario.timeline.root is None else "expected "


def _sees_ahead(result: Run) -> bool:
    return result.pricing in RULES and RULES[result.pricing].sees_ahead
