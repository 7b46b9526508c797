"""What commands print. Results go to standard output, and all else to standard error."""

import json
import os
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..scenarios.support.faults import InputError, RunError, is_warning
from ..scenarios.support.platforms import command_line

if TYPE_CHECKING:
    from ..analysis.results.result import Result
    from ..analysis.results.sizing import Sizing
    from ..analysis.results.summary import SummaryRow
    from ..analysis.studies.equilibrium import Equilibrium
    from ..analysis.studies.incentives import Incentives
    from ..scenarios.scenario import Scenario

_WIDTH = 100


@contextmanager
def exit_codes() -> Iterator[None]:
    """Bad input exits 2, a failed run 1, and Ctrl-C 130, none with a traceback."""
    try:
        yield
    except InputError as error:
        count = error.causes
        _fail(error, f"The input has {count} fault{'s' * (count > 1)}:\n{error}", 2)
    except (RunError, OSError) as error:
        _fail(error, str(error), 1)
    except KeyboardInterrupt as error:
        _fail(error, "Stopped.", 130)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A bar for each rule. Call what it yields with the rule, the steps done, and all steps."""
    from rich import progress
    from rich.console import Console
    from rich.markup import escape

    from ..market.dayahead.auction import watched
    from ..scenarios.schema import rule_label

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    # A notebook's `!rollmarket` passes for a terminal, but cannot redraw a line.
    console = Console(stderr=True, force_terminal=False if "JPY_PARENT_PID" in os.environ else None)
    bars = progress.Progress(*columns, console=console, redirect_stdout=False)
    tasks: dict[str, progress.TaskID] = {}

    def update(rule: str, done: int, total: int) -> None:
        if rule not in tasks:
            tasks[rule] = bars.add_task(escape(_plain(rule_label(rule))), total=total)
            bars.start()
        bars.update(tasks[rule], completed=done)

    try:
        # What a user's own code prints must not spoil --json.
        with redirect_stdout(sys.stderr), watched(search_log()):
            yield update
    finally:
        if tasks:
            bars.stop()


def search_log() -> Callable[[str, float, float], None]:
    """Prints each direction's best answer and bound as they move, at most once a second."""
    began = time.monotonic()
    latest: dict[str, tuple[str, float]] = {}

    def update(way: str, cost: float, bound: float) -> None:
        line, now = f"{way:4}  best {cost:,.2f}  bound {bound:,.2f}", time.monotonic()
        shown, when = latest.get(way, ("", -1.0))
        if line != shown and now > when + 1:
            latest[way] = line, now
            gap = (cost - bound) / abs(cost) if cost else 0
            _tell(f"{now - began:6.1f} s  {line}  gap {gap:.3%}")

    return update


def show_results(
    results: Sequence["Result"], folder: Path, as_json: Any, labels: Sequence[str] | None = None
) -> None:
    """Print the totals of a run or a comparison, what they mean, and what to try next.

    `labels` name runs that differ in more than their rules, which are then not ranked by LOC.
    """
    from ..analysis.results.finding import cost_finding, finding, terms
    from ..analysis.results.summary import labelled, summary_notes, summary_rows

    runs, rows = labelled(results, labels), summary_rows(results)
    if as_json is not None:
        _print_json(as_json)
    else:
        _print_rows(labels or list(runs), rows)
        _print_words([cost_finding(runs) if labels else finding(results)])
        _print_words([f"{term}: {text}." for term, text in terms(results, rows).items()], "  ")
    _show_where(summary_notes(results, labels), folder)
    if as_json is None and not labels:
        _tell("\nTry next:")
        for purpose, command in _next_steps(results, folder).items():
            _tell(f"  {purpose}:\n    {command_line(['rollmarket', *map(str, command)])}")


def _next_steps(results: Sequence["Result"], folder: Path) -> dict[str, list[Any]]:
    from ..analysis.results.run import DAY_AHEAD, GIVEN
    from ..analysis.results.store import SCENARIO
    from ..analysis.results.views import unit_accounts

    result, steps = results[0], dict[str, list[Any]]()
    run = folder if len(results) == 1 else folder / result.pricing.replace(":", ".")
    if result.pricing == DAY_AHEAD:
        owed = unit_accounts(result).set_index("unit").day_ahead_make_whole
        if owed.max() >= 0.01:
            whose = ["--participant", owed.idxmax(), "--score", "make_whole"]
            steps["Why a unit is owed make-whole"] = ["explain", run, *whose]
        other = (
            "fixed"
            if result.scenario.settings.day_ahead.pricing == "convex_hull"
            else "convex_hull"
        )
        return steps | {"Another pricing rule": ["day-ahead", run / SCENARIO, "--pricing", other]}
    if result.pricing != GIVEN:
        steps["Why the highest price was what it was"] = ["explain", run]
    loc = unit_accounts(result).set_index("unit").loc_ex_post
    if loc.max() >= 0.01:
        whose = ["--participant", loc.idxmax()]
        steps["Where the unit with most LOC lost it"] = ["explain", run, *whose]
    if len(results) == 1:
        steps["How other pricing rules do"] = ["compare", run / SCENARIO, "--pricing", "lad,pmp"]
    else:
        steps["Who gains by not following the dispatch"] = ["incentives", run / SCENARIO]
    if result.seed:
        [*steps.values()][-1].extend(["--seed", result.seed])
    return steps | {"The tables in a spreadsheet": ["export", folder, "--to", "xlsx"]}


def show_backtest(result: "Result", folder: Path, as_json: bool) -> None:
    """Print what each unit earned, beside what it could have with hindsight."""
    from ..analysis.results.backtest import HEADINGS, backtest_finding, backtest_rows

    if as_json:
        _print_json(result.summary)
    else:
        _print_rows(
            [text.replace(" (", "\n(") for text in HEADINGS.values()], backtest_rows(result)
        )
        _print_words([backtest_finding(result)])
    _show_where(result.notes, folder)


def show_sizing(sizing: "Sizing", folder: Path, as_json: bool) -> None:
    """Print the reserves that were sized, upward and downward."""
    from ..analysis.results.sizing import sizing_rows

    content = sizing.summary if as_json else None
    _show(["Upward", "Downward"], sizing_rows(sizing), sizing.notes, folder, content)


def show_incentives(result: "Incentives", folder: Path, as_json: bool) -> None:
    """Print what each participant gains by its strategy, under each rule."""
    from ..analysis.results.summary import SummaryRow
    from ..analysis.studies.incentives import HEADINGS, cost_rows, incentive_rows, remarks

    rows = [SummaryRow(f"{name}, {rule}", cells) for name, rule, *cells in incentive_rows(result)]
    headings = [heading.replace(" (", "\n(") for heading in HEADINGS.values()]
    if as_json:
        _print_json(result.summary)
    else:
        _print_rows(headings, rows)
        parts, changes = cost_rows(result)
        if changes:
            _tell("\nThe change in system cost, by its parts ($):", sys.stdout)
            _print_rows(parts, changes)
        _print_words(remarks(result))
    _show_where(result.notes, folder)


def show_equilibrium(result: "Equilibrium", folder: Path, as_json: bool) -> None:
    """Print each owner's profit, and whether the offers are an equilibrium, under each rule."""
    from ..analysis.studies.equilibrium import HEADINGS, owner_rows, verdicts_in_words

    if as_json:
        _print_json(result.summary)
    else:
        _print_rows([text.replace(" (", "\n(") for text in HEADINGS.values()], owner_rows(result))
        _print_words(verdicts_in_words(result))
    _show_where(result.notes, folder)


def _show(
    headings: Sequence[str],
    rows: Sequence["SummaryRow"],
    notes: Sequence[str],
    folder: Path,
    as_json: Any,
) -> None:
    if as_json is not None:
        _print_json(as_json)
    else:
        _print_rows(headings, rows)
    _show_where(notes, folder)


def _show_where(notes: Sequence[str], folder: Path) -> None:
    from ..analysis.results.store import REPORT

    show_notes(notes)
    _tell(f"Results: {folder}")
    _tell(f"Report: {folder / REPORT}")


def show_notes(notes: Iterable[str]) -> None:
    """Print each note once on standard error. Warnings come last, where they are seen."""
    for note in sorted(dict.fromkeys(notes), key=is_warning):
        _tell(note if is_warning(note) else f"Note: {note}")


def show_scenario(scenario: "Scenario", verdict: str, as_json: bool) -> None:
    """Print a scenario's notes and sizes, and its warnings on standard error."""
    assets = scenario.assets
    sizes = {
        name: len(getattr(assets, name)) for name in ("zones", "generators", "storage", "lines")
    }
    sizes |= {"intervals": scenario.timeline.intervals, "scored": len(scenario.timeline.scored)}
    if scenario.timeline.root is not None:
        sizes["nodes"] = len(scenario.timeline.tree) - scenario.timeline.root
    if as_json:
        _print_json({"name": scenario.name, **sizes, "notes": scenario.notes})
    else:
        counts = ", ".join(f"{name} {size}" for name, size in sizes.items())
        for line in (*filterfalse(is_warning, scenario.notes), f"{verdict}: {counts}."):
            _tell(line, sys.stdout)
    show_notes(filter(is_warning, scenario.notes))


def show_builtins(builtins: Mapping[str, str], as_json: bool) -> None:
    """Print the built-in scenarios' names and descriptions."""
    if as_json:
        _print_json(builtins)
    else:
        _print_table(["Name", "What it is"], list(builtins.items()), numeric=False)


def _print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def _print_words(paragraphs: Sequence[str], indent: str = "") -> None:
    if any(paragraphs):
        lines = [textwrap.fill(text, _WIDTH, subsequent_indent=indent) for text in paragraphs]
        _tell("\n".join(["", *lines]), sys.stdout)


def _print_rows(headings: Sequence[str], rows: Sequence["SummaryRow"]) -> None:
    cells = [["  " * row.is_part + _plain(row.label), *row.cells] for row in rows]
    _print_table(["", *map(_plain, headings)], cells, numeric=True)


def _print_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, numeric: bool) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in table.columns[1:]:
        column.justify = "right" if numeric else "left"
    for row in rows:
        table.add_row(*row)
    # In a narrow terminal Rich would cut digits off a number.
    Console(markup=False, emoji=False, width=1000 if numeric else None).print(table, crop=False)


def _tell(text: str, stream: Any = None) -> None:
    print(_plain(text, stream or sys.stderr), file=stream or sys.stderr)


def _plain(text: str, stream: Any = None) -> str:
    """Text that may hold a user's names, with nothing in it that a terminal would obey."""
    stream = stream or sys.stdout
    plain = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = stream.encoding or "utf-8"
    return plain.encode(encoding, "backslashreplace").decode(encoding)


def _fail(error: BaseException, message: str, code: int) -> None:
    for line in (message, *getattr(error, "__notes__", ())):
        _tell(line)
    raise typer.Exit(code)
