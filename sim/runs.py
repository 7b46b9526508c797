"""Whole runs: one rule, or several on the same weather."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..analysis.report import write_report
from ..analysis.result import Result
from ..analysis.store import REPORT, write_comparison
from ..scenarios.faults import Findings, refusal
from ..scenarios.loading import Source, load_scenario
from ..scenarios.scenario import Scenario, with_pricing
from .destination import Folder, destination, save
from .simulation import Simulation

Progress = Callable[[str, int, int], object]


def check_scenario(scenario: Source, *, allow_code: bool = False) -> Scenario:
    """Raise InputError for anything that a run would refuse, and solve nothing."""
    return Simulation(scenario, allow_code=allow_code).scenario


def simulate(
    scenario: Source,
    pricing: str | None = None,
    seed: int = 0,
    *,
    out: Folder | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario. It writes nothing unless given `out`, the name of a new folder.

    Code that the scenario's file names runs only with `allow_code`.
    `progress` is called with the rule, the intervals done, and the intervals in all.
    """
    simulation = Simulation(scenario, pricing, seed, allow_code=allow_code)
    with destination(out, overwrite) as draft:
        return _finish(simulation, draft, progress)


def compare(
    scenario: Source,
    pricing: str | Sequence[str] = ("lad", "pmp", "spmp"),
    seed: int = 0,
    *,
    out: Folder | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> dict[str, Result]:
    """Run a scenario under each rule, on the same weather. `out` gets a folder for each."""
    loaded, findings, waiting = load_scenario(scenario), Findings(), {}
    for rule in rule_names(loaded, pricing):
        with findings.gathering():
            waiting[rule] = Simulation(loaded, rule, seed, allow_code=allow_code)
    findings.raise_if_any()
    results: dict[str, Result] = {}
    with destination(out, overwrite) as draft:
        for rule in list(waiting):
            folder = draft and draft / rule.replace(":", ".")  # Windows allows no colon
            results[rule] = _finish(waiting.pop(rule), folder, progress)
        if draft:
            write_report(list(results.values()), draft / REPORT)
            write_comparison(results, draft)
    return results


def rule_names(scenario: Scenario, pricing: str | Sequence[str]) -> list[str]:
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


def _finish(simulation: Simulation, folder: Path | None, progress: Progress | None) -> Result:
    rule = simulation.scenario.settings.market.pricing
    while not simulation.done:
        simulation.step()
        if progress:
            progress(rule, simulation.interval, simulation.intervals)
    result = simulation.result()
    if folder:
        save(result, folder)
    return result
