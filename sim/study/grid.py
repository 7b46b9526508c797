"""Checks what a study or a comparison is asked for, before anything is written or solved."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from math import prod
from numbers import Integral
from typing import Any

from ...analysis.results.identity import as_text, code_names, identity, values_of
from ...analysis.studies.study_store import Cell, Plan
from ...scenarios.files.cells import reaches_a_table, read_value
from ...scenarios.files.loading import load_scenario
from ...scenarios.scenario import Scenario, with_pricing
from ...scenarios.settings import flatten
from ...scenarios.support.faults import Findings, refusal
from ...scenarios.uncertainty.streams import checked_seed

Vary = Mapping[str, Iterable[Any] | str]
"""The values of each key to vary, as a list or as text with commas between them."""
MOST_RUNS = 1_000_000
_PRICING_KEYS = dict.fromkeys(("day_ahead.pricing", "spmp.paths"))


def plan_of(
    scenario: Scenario,
    pricing: str | Sequence[str],
    vary: Vary,
    replications: int,
    seed: int,
    check: Callable[[Scenario, str], object],
) -> Plan:
    """Refuse with every fault at once. `check` is given each setting's scenario and each rule."""
    findings, rules, cells = Findings(), [], []
    with findings.gathering():
        rules = _rule_names(scenario, pricing)
    with findings.gathering():
        replications = checked_count("--replications", replications)
    with findings.gathering():
        seed = checked_seed(seed)
    values = {key: _values(key, given, findings) for key, given in vary.items()}
    findings.raise_if_any()
    if (runs := len(rules) * replications * prod(map(len, values.values()))) > MOST_RUNS:
        remedy = f"Ask for at most {MOST_RUNS:,} in one study."
        raise refusal("--replications", f"with --vary and --pricing it makes {runs:,} runs", remedy)

    for given in product(*values.values()):
        with findings.gathering():
            overrides = dict(zip(values, given, strict=True))
            varied = load_scenario(scenario, overrides)
            cells.append(_as_stored(varied, overrides))
            for rule in rules:
                with findings.gathering():
                    check(varied, rule)
    if any(cell in cells[:position] for position, cell in enumerate(cells)):
        findings.fault("--vary", "a value is given twice", "Give each value once.")
    findings.raise_if_any()
    has_code = bool(code_names(with_pricing(scenario, "lad")))
    return Plan(scenario.name, identity(scenario), seed, rules, cells, replications, has_code)


def sharing(cells: Iterable[Cell]) -> list[list[Cell]]:
    """The settings in groups that differ only in how they price, and so may share a dispatch."""
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(str(cell | _PRICING_KEYS), []).append(cell)
    return list(groups.values())


def _rule_names(scenario: Scenario, pricing: str | Sequence[str]) -> list[str]:
    """The rules, spelt as a result spells them."""
    given = [rule.strip() for rule in pricing.split(",")] if isinstance(pricing, str) else pricing
    findings, rules = Findings(), []
    for rule in given:
        with findings.gathering():
            rules.append(with_pricing(scenario, rule).settings.market.pricing)
    findings.raise_if_any()
    if not rules or len(set(rules)) < len(rules):
        raise refusal("--pricing", f"{','.join(given)!r} is not allowed", "Name each rule once.")
    return rules


def checked_count(option: str, count: object) -> int:
    """A whole number of 1 or more, or else a refusal that names the option."""
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < 1:
        raise refusal(option, f"{count!r} is not allowed", "Use a whole number, 1 or more.")
    return int(count)


def _values(key: str, given: Any, findings: Findings) -> list[Any]:
    """Text is split at its commas, but for those inside a list's brackets."""
    if isinstance(given, str):
        given = [value.strip() for value in re.split(r",(?![^\[]*\])", given)]
    values = list(given) if isinstance(given, Iterable) else [given]
    if key == "market.pricing":
        findings.fault("--vary", "it cannot vary market.pricing", "List the rules in --pricing.")
    elif not values or any(v is None or isinstance(v, Mapping) or not str(v) for v in values):
        remedy = "Write KEY=A,B,C, such as wind.scale=0.5,1,2."
        findings.fault("--vary", f"{key!r} has an empty value", remedy)
    return values


def _as_stored(varied: Scenario, overrides: Mapping[str, Any]) -> Cell:
    """Values as the scenario read them, so that 1 and 1.0 are one cell. A list becomes text."""
    given = flatten(overrides)
    read = given | values_of(varied.settings)
    read |= {key: read_value(key, value) for key, value in given.items() if reaches_a_table(key)}
    return {
        key: as_text(read[key]) if isinstance(read[key], list) else read[key] for key in overrides
    }
