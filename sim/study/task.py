"""A worker's task: those runs of one replication that can share their dispatch or auction."""

import time
import traceback
from collections.abc import Iterator
from dataclasses import replace

from ...analysis.results.ledger import MemoryBuffer
from ...analysis.results.result import Result
from ...analysis.results.store import versions
from ...analysis.studies.study import figures_of
from ...analysis.studies.study_store import Run
from ...market.lp import SolveError
from ...scenarios.behaviours import named_code
from ...scenarios.files.loading import load_scenario
from ...scenarios.scenario import Scenario, with_pricing
from ...scenarios.support.faults import InputError, RunError
from ...scenarios.support.threads import no_spare_core
from ..simulation import Simulation, share_operation

Task = tuple[Run, ...]
"""Runs that are yet to be made. They differ only in how they price."""
_SAMPLE_NOTHING = {"lad", "pmp", "tlmp", "pmp_pf", "hindsight"}


def perform(scenario: Scenario, task: Task) -> Iterator[Run]:
    """Each run as it ends. One that fails does not stop the rest."""
    began = time.perf_counter()
    for run in _runs(scenario, task):
        yield replace(run, seconds=round(time.perf_counter() - began, 3))
        began = time.perf_counter()


def with_figures(run: Run, result: Result) -> Run:
    """The record of a run that gave this result."""
    return replace(
        run,
        figures=figures_of(result),
        notes=list(result.notes),
        versions=versions(result.scenario),
    )


def _runs(scenario: Scenario, task: Task) -> Iterator[Run]:
    scenarios, waiting, alike = dict[str, Scenario](), [], dict[str, list[Run]]()
    for run in task:
        try:
            if (setting := run.key[0]) not in scenarios:
                scenarios[setting] = load_scenario(scenario, run.cell)
            same = alike.setdefault(_inputs(scenarios[setting], run), [])
            if same:
                same.append(run)
                continue
            # The study's own process has refused any code that was not allowed.
            simulation = Simulation(scenarios[setting], run.pricing, run.seed, allow_code=True)
            simulation.model.clock.ledger.buffer = MemoryBuffer(only=("days", "settlement"))
            same.append(run)
            waiting.append((same, simulation))
        except (Exception, SystemExit) as error:
            yield replace(run, cause=_cause(error))
    share_operation(simulation for _, simulation in waiting)
    while waiting:
        same, simulation = waiting.pop(0)
        try:
            with no_spare_core():
                result = simulation.result()
            done = [with_figures(run, result) for run in same]
        except (Exception, SystemExit) as error:
            done = [replace(run, cause=_cause(error)) for run in same]
        yield from done


def _inputs(scenario: Scenario, run: Run) -> str:
    """Equal for runs that must give one result: the number of paths is nothing to most rules."""
    settings = with_pricing(scenario, run.pricing).settings
    rules = {settings.market.pricing, settings.market.dispatch}
    may_sample = rules - _SAMPLE_NOTHING or named_code(settings, scenario.assets)
    return str((run.pricing, run.cell if may_sample else run.cell | {"spmp.paths": None}))


def _cause(error: BaseException) -> str:
    if isinstance(error, SolveError) and error.lp_file:
        # Many failures would fill a worker's disk, and repeating the run saves the LP again.
        error.lp_file.unlink(missing_ok=True)
        error.lp_file = None
    if isinstance(error, RunError | InputError):
        return str(error)
    return "".join(traceback.format_exception(error)).rstrip()
