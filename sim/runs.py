"""Whole runs: one rule, or several on the same weather."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..analysis.report import write_report
from ..analysis.result import Result
from ..analysis.store import MANIFEST, MARKS, REPORT, write_comparison, write_run
from ..market.lp import SolveError
from ..scenarios.faults import refusal
from ..scenarios.folders import whole_folder
from ..scenarios.loading import Source, load_scenario
from ..scenarios.scenario import Scenario, with_pricing
from .simulation import Simulation

Progress = Callable[[str, int, int], object]
Folder = str | os.PathLike[str]


def check_scenario(scenario: Source) -> Scenario:
    """Raise InputError for anything that a run would refuse, and solve nothing."""
    return Simulation(scenario).scenario


def simulate(
    scenario: Source,
    pricing: str | None = None,
    seed: int = 0,
    *,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario. It writes nothing unless given `out`, the name of a new folder.

    `progress` is called with the rule, the intervals done, and the intervals in all.
    """
    simulation = Simulation(scenario, pricing, seed)
    with _destination(out, overwrite) as draft:
        return _finish(simulation, draft, progress)


def compare(
    scenario: Source,
    pricing: str | Sequence[str] = ("lad", "pmp", "spmp"),
    seed: int = 0,
    *,
    out: Folder | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Result]:
    """Run a scenario under each rule, on the same weather. `out` gets a folder for each."""
    rules = [rule.strip() for rule in pricing.split(",")] if isinstance(pricing, str) else pricing
    loaded = load_scenario(scenario)
    scenarios = [with_pricing(loaded, rule) for rule in rules]
    waiting = {each.settings.market.pricing: Simulation(each, seed=seed) for each in scenarios}
    if not rules or len(waiting) < len(rules):
        raise refusal("--pricing", f"{','.join(rules)!r} is not allowed", "Name each rule once.")
    results: dict[str, Result] = {}
    with _destination(out, overwrite) as draft:
        for rule in list(waiting):
            results[rule] = _finish(waiting.pop(rule), draft and draft / rule, progress)
        if draft:
            write_report(list(results.values()), draft / REPORT)
            write_comparison(results, draft)
    return results


def _finish(simulation: Simulation, folder: Path | None, progress: Progress | None) -> Result:
    rule = simulation.scenario.settings.market.pricing
    while not simulation.done:
        simulation.step()
        if progress:
            progress(rule, simulation.interval, simulation.intervals)
    result = simulation.result()
    if folder:
        write_run(result, folder)
        write_report([result], folder / REPORT)
    return result


@contextmanager
def _destination(out: Folder | None, overwrite: bool) -> Iterator[Path | None]:
    """Where to write, if anywhere. A failed problem is moved to beside it."""
    if out is None:
        yield None
        return
    folder = Path(out).expanduser()
    try:
        with whole_folder(folder, overwrite, MARKS, worth_keeping=MANIFEST) as draft:
            yield draft
    except SolveError as error:
        if error.lp_file:
            beside = folder.resolve().with_name(f"{folder.resolve().name}.{error.lp_file.name}")
            with suppress(OSError):  # it then stays where the message says it is
                error.lp_file = Path(shutil.move(error.lp_file, beside))
        raise
