"""Pricing rules side by side on one seed, at one setting or at each of several."""

import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...analysis.reports.report import write_report
from ...analysis.reports.study_report import write_study_report
from ...analysis.results.identity import as_begun
from ...analysis.results.result import Comparison, Result
from ...analysis.results.store import (
    COMPARISON,
    MANIFEST,
    MARKS,
    REPORT,
    SCENARIO,
    UNFINISHED,
    VARIANTS,
    moved,
    write_comparison,
)
from ...analysis.studies.study import Study, VariedComparison
from ...analysis.studies.study_store import Cell, Plan, Run, assignments, write_variants
from ...scenarios.behaviours import named_code
from ...scenarios.files.loading import Source, load_scenario
from ...scenarios.files.writing import write_files
from ...scenarios.scenario import Scenario
from ...scenarios.support.faults import Findings, InputError, refusal
from ...scenarios.support.folders import check_destination, contents, sole_writer, whole_file
from ...scenarios.support.platforms import command_line, remove, writing
from ...scenarios.support.threads import no_spare_core
from ..simulation import Simulation, share_operation
from ..workflows.destination import Folder, destination, lp_beside
from ..workflows.resuming import run_into
from ..workflows.runs import Progress, finish
from .background import Tell, in_background
from .grid import Vary, plan_of, sharing
from .task import with_figures

_BUSY = ".comparing"
_BEGUN = f"{_BUSY}/begun"
"""This file is there for as long as a comparison is unfinished."""
_MARKS = (*MARKS, _BEGUN)


@dataclass(frozen=True)
class _Entry:
    """One run of a comparison, and its folder within the comparison's."""

    cell: Cell
    rule: str
    place: Path

    @property
    def name(self) -> str:
        return "/".join(filter(None, [",".join(assignments(self.cell)), self.rule]))


def compare(
    scenario: Source,
    pricing: str | Sequence[str] = ("lad", "pmp", "spmp"),
    seed: int = 0,
    *,
    vary: Vary | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    resume: bool = False,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> dict[str, Result]:
    """Run a scenario under each rule with the same seed, and return the results by rule.

    With `vary`, which maps keys to values, each rule runs at every combination of them, and its
    result is under `KEY=VALUE/RULE`. `out` gets a folder for each run, and `resume` does only what
    that folder lacks.
    """
    if resume and out is None:
        raise refusal("--resume", "no folder is named", "Give the stopped comparison's with --out.")
    loaded = load_scenario(scenario)
    if resume and out is not None:
        loaded = as_begun(loaded, Path(out).expanduser())

    def check(varied: Scenario, rule: str) -> None:
        if vary:  # with one setting, its simulations are made just below, and kept
            Simulation(varied, rule, allow_code=allow_code)

    plan = plan_of(loaded, pricing, vary or {}, 1, seed, check)
    entries, runner = _entries(plan), _Runner(loaded, plan, allow_code, progress)
    if not vary:
        runner.prepare(entries)
    if out is None:
        return _gathered(runner.run(entries, None), entries, plan, loaded, Path())
    folder = Path(out).expanduser()
    with _working_in(folder, {e.place.parts[0] for e in entries}, overwrite, resume) as work:
        results = runner.run(entries, work)
        _publish(_gathered(results, entries, plan, loaded, folder), entries, loaded, work)
    if work != folder:
        results = {e.name: moved(results[e.name], folder / e.place) for e in entries}
    return _gathered(results, entries, plan, loaded, folder)


def _entries(plan: Plan) -> list[_Entry]:
    """A folder's name holds nothing that Windows refuses, and differs in more than its case."""
    names = [re.sub(r"[^\w.,=+-]+", "_", ",".join(assignments(c))).rstrip(".") for c in plan.cells]
    if len({name.casefold() for name in names}) < len(names) or max(map(len, names)) > 100:
        names = [f"{number}-{name[:90]}".rstrip(".") for number, name in enumerate(names, 1)]
    return [
        _Entry(cell, rule, Path(name, rule.replace(":", ".")))
        for cell, name in zip(plan.cells, names, strict=True)
        for rule in plan.pricing
    ]


class _Runner:
    """Makes a comparison's runs, holding only those that share an operation in memory at once."""

    def __init__(
        self, scenario: Scenario, plan: Plan, allow_code: bool, progress: Progress | None
    ) -> None:
        self._scenario, self._plan, self._allow_code = scenario, plan, allow_code
        self._progress, self._waiting = progress, dict[str, Simulation]()

    def prepare(self, entries: Sequence[_Entry]) -> None:
        findings, scenarios = Findings(), dict[str, Scenario]()
        for entry in entries:
            if (setting := str(entry.cell)) not in scenarios:
                scenarios[setting] = load_scenario(self._scenario, entry.cell)
            with findings.gathering():
                self._waiting[entry.name] = Simulation(
                    scenarios[setting], entry.rule, self._plan.seed, allow_code=self._allow_code
                )
        findings.raise_if_any()
        share_operation(self._waiting.values())

    def run(self, entries: Sequence[_Entry], work: Path | None) -> dict[str, Result]:
        results: dict[str, Result] = {}
        for cells in sharing(self._plan.cells):
            own = [entry for entry in entries if entry.cell in cells]
            if not self._waiting:
                self.prepare(own)
            results |= self._run_together(own, work)
        return {entry.name: results[entry.name] for entry in entries}

    def _run_together(self, entries: Sequence[_Entry], work: Path | None) -> dict[str, Result]:
        """Finished runs are opened first, so that a changed scenario is refused before any solve.

        A rule that samples takes most of the time, so it starts at once, beside the others.
        """
        results, joins = {}, {}
        for entry in (e for e in entries if work and (work / e.place / MANIFEST).is_file()):
            results[entry.name] = _run(self._waiting.pop(entry.name), entry, self._plan, work)
        left = [entry for entry in entries if entry.name not in results]
        sampling = [entry for entry in left[1:] if entry.rule in ("spmp", "slad")][-1:]
        with ExitStack() as stack:
            for entry in sampling if all(map(_may_overlap, self._waiting.values())) else ():
                job = partial(_run, self._waiting[entry.name], entry, self._plan, work)
                joins[entry.name] = stack.enter_context(in_background(job))
            for entry in left:
                simulation = self._waiting.pop(entry.name)
                job = partial(_run, simulation, entry, self._plan, work)
                tell = partial(self._tell, entry, simulation)
                with no_spare_core() if joins and entry.name not in joins else nullcontext():
                    results[entry.name] = joins.get(entry.name, job)(tell)
        return results

    def _tell(self, entry: _Entry, simulation: Simulation) -> None:
        if self._progress:
            self._progress(entry.name, simulation.interval, simulation.intervals)


def _may_overlap(simulation: Simulation) -> bool:
    """A user's code may not be safe in threads, and an auction is to be solved only once."""
    settings, assets = simulation.scenario.settings, simulation.scenario.assets
    return not named_code(settings, assets) and not settings.day_ahead.enabled


def _run(
    simulation: Simulation, entry: _Entry, plan: Plan, work: Path | None, tell: Tell = lambda: None
) -> Result:
    if work is None:
        return finish(simulation, tell)
    folder = work / entry.place
    return run_into(folder, simulation, plan.seed, False, folder.exists(), tell, is_alone=False)


def _gathered(
    results: dict[str, Result], entries: Sequence[_Entry], plan: Plan, scenario: Scenario, at: Path
) -> dict[str, Result]:
    if not plan.varied:
        return Comparison(results)
    runs = [with_figures(Run(e.cell, 0, e.rule, plan.seed), results[e.name]) for e in entries]
    return VariedComparison(results, Study(at, plan, runs, scenario))


def _publish(
    results: dict[str, Result], entries: Sequence[_Entry], scenario: Scenario, work: Path
) -> None:
    """Each setting's folder is a comparison of the rules. The file that opens it comes last."""
    for place in dict.fromkeys(entry.place.parent for entry in entries):
        own = {e.rule: results[e.name] for e in entries if e.place.parent == place}
        with whole_file(work / place / REPORT) as draft:
            write_report(list(own.values()), draft)
        write_comparison(own, work / place)
    if isinstance(results, VariedComparison):
        study = results._study
        remove(work / SCENARIO)
        write_files(scenario, work / SCENARIO, parquet=True)
        with whole_file(work / REPORT) as draft:
            write_study_report(study, draft)
        places = {entry.name: entry.place.as_posix() for entry in entries}
        write_variants(study.plan, study.finished, places, work)


@contextmanager
def _working_in(
    folder: Path, names: Collection[str], overwrite: bool, resume: bool
) -> Iterator[Path]:
    """Where to write: the folder itself, or a draft where it holds what is to be replaced."""
    is_begun = (folder / _BEGUN).is_file()
    if is_begun and not (resume or overwrite):
        remedy = "Use --resume to go on with it, or --overwrite to begin again."
        raise refusal(folder, "it holds an unfinished comparison", remedy)
    if resume and contents(folder):
        _check_resumable(folder, names)
    else:
        check_destination(folder, overwrite, _MARKS)
    if resume or not contents(folder):
        with _in_place(folder):
            yield folder
        return
    if is_begun:
        with sole_writer(folder / _BUSY):  # which refuses a comparison that is still running
            pass
    with destination(folder, overwrite, _MARKS) as draft:
        assert draft
        yield draft


def _check_resumable(folder: Path, names: Collection[str]) -> None:
    others = [path for path in contents(folder) if path.name not in names]
    if others and not any((folder / mark).is_file() for mark in (COMPARISON, VARIANTS, _BEGUN)):
        raise refusal(folder, "it already exists, and is not a comparison", "Name a new folder.")
    for path in others:
        if _holds_a_run(path):
            problem = f"it holds another comparison, which has {path.name}"
            raise refusal(folder, problem, "Ask for that too, or name a new folder.")


def _holds_a_run(folder: Path) -> bool:
    return any(any(folder.glob(f"**/{name}")) for name in (MANIFEST, UNFINISHED))


@contextmanager
def _in_place(folder: Path) -> Iterator[None]:
    """If it stops with a run or a day to keep, say how to go on. If not, leave nothing behind."""
    before, is_new, is_over = set(contents(folder)), not folder.exists(), False
    try:
        with lp_beside(folder), writing(folder), sole_writer(folder / _BUSY):
            (folder / _BEGUN).touch()
            try:
                yield
                is_over = True
            except BaseException as error:
                new = [path for path in contents(folder) if path not in before]
                is_over = folder / _BUSY not in before and not any(map(_holds_a_run, new))
                for path in new if is_over else ():
                    with suppress(OSError):
                        path.rmdir()
                if _holds_a_run(folder) and not isinstance(error, InputError):
                    words = command_line(["--out", folder, "--resume"])
                    error.add_note(f"What has finished is saved. To go on, add: {words}")
                raise
    finally:
        if is_over:
            shutil.rmtree(folder / _BUSY, ignore_errors=True)
            if is_new:
                with suppress(OSError):  # it is empty only if the comparison failed
                    folder.rmdir()
