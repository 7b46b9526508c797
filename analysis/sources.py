"""What `report`, `export` and `explain` are given, and the single files that they write."""

import json
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..scenarios.faults import refusal
from .result import Result
from .store import COMPARISON, FORMAT, open_result

Place = str | os.PathLike[str]
Runs = Place | Result | Mapping[str, Result]
"""A run or a comparison, or the folder of one."""


def folder_of(source: object) -> Path | None:
    return Path(source).expanduser() if isinstance(source, str | os.PathLike) else None


def results_of(source: Runs) -> list[Result]:
    if isinstance(source, Result):
        return [source]
    if folder := folder_of(source):
        if not (folder / COMPARISON).is_file():
            return [open_result(folder)]
        return [open_result(folder / rule.replace(":", ".")) for rule in _rules(folder)]
    results = list(source.values()) if isinstance(source, Mapping) else []
    if not results or not all(isinstance(result, Result) for result in results):
        remedy = "Give a run's folder, or what simulate, settle or compare returned."
        raise refusal("the run", f"this {type(source).__name__} is not a result", remedy)
    _check_comparable(results)
    return results


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden file to fill, which takes `path`'s name only once the block has succeeded."""
    draft = path.parent / f".{path.name[:100]}.partial-{secrets.token_hex(3)}"
    try:
        _check_free(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise refusal(path, f"it cannot be made ({error.strerror})", "Name another.") from None
    try:
        yield draft
        _check_free(path, overwrite)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise refusal(path, "it is a folder", "Name a file.")
    if path.exists() and not overwrite:
        raise refusal(path, "it already exists", "Name a new file with --out, or use --overwrite.")


def _rules(folder: Path) -> list[str]:
    path = folder / COMPARISON
    try:
        content = json.loads(path.read_bytes())
        if content["format"] <= FORMAT:
            first, *others = content["summaries"].keys()
            return [first, *others]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise refusal(path, f"it is damaged ({error!r})", "Restore it, or run again.") from None
    problem = f"format {content['format']} is newer than this rollmarket reads (format {FORMAT})"
    raise refusal(path, problem, "Upgrade rollmarket.")


def _check_comparable(results: list[Result]) -> None:
    """Side by side, a difference is put down to the rule, so nothing else may differ."""

    def rest(result: Result) -> object:
        settings = result.scenario.settings.model_dump(exclude={"market": {"pricing"}})
        return result.seed, settings, result.scenario.assets

    def same_series(result: Result) -> bool:
        own, first = result.scenario.series, results[0].scenario.series
        return own.keys() == first.keys() and all(own[name].equals(first[name]) for name in own)

    if len({result.pricing for result in results}) < len(results) or not all(
        rest(result) == rest(results[0]) and same_series(result) for result in results
    ):
        problem = "they must have one scenario and seed, and a different pricing rule each"
        raise refusal("the runs", problem, "Make them with compare, or take them one at a time.")
