"""Rules that misbehave on cue, and ways to wait for other processes."""

import time
from contextlib import contextmanager
from pathlib import Path
from subprocess import Popen

import pandas as pd

import rollmarket as rm
from rollmarket.sim.study.task import perform

RULES = '''
import os, time
from pathlib import Path


class Plain:
    def price(self, view):
        self.before(view)
        return view.prices("lad")

    def before(self, view):
        pass


class Gated(Plain):
    """Waits at the interval and count in the file `gate`, for as long as that file is there."""

    count = 0

    def before(self, view):
        gate = Path("gate")
        if gate.exists() and view.interval == int(gate.read_text().split()[0]):
            Gated.count += 1
            if Gated.count == int(gate.read_text().split()[1]):
                Path(f"waiting-{os.getpid()}").touch()
                while gate.exists():
                    time.sleep(0.05)


class Deadly(Plain):
    def before(self, view):
        print("last words")
        os._exit(7)


class Moody(Plain):
    def before(self, view):
        if Path("sulk").exists():
            raise ValueError("<b>not today</b>")
'''


def write_rules(folder):
    Path(folder, "cued.py").write_text(RULES)


def short_ramp(**more):
    """Random wind, and rules that differ, in a tenth of a second."""
    return rm.load_scenario("evening-ramp", {"time.intervals": 5, "market.lookahead": 3, **more})


def in_this_process(monkeypatch):
    """Spares a test the start of workers, and the report. It lists the runs that get made."""
    made = []

    def run_here(scenario, tasks, workers):
        for task in tasks:
            for run in perform(scenario, task):
                made.append((run.replication, run.pricing, *run.cell.values()))
                yield run

    monkeypatch.setattr("rollmarket.sim.study.running.run_locally", run_here)
    monkeypatch.setattr("rollmarket.sim.study.running.write_study_report", lambda _, to: to.touch())
    return made


def wait_for(condition, *alive):
    deadline = time.monotonic() + 600
    while not (found := condition()):
        assert time.monotonic() < deadline
        assert all(process.poll() is None for process in alive)
        time.sleep(0.05)
    return found


def at_the_gate(folder):
    """The ids of the processes that wait there."""
    return [int(path.name.split("-")[1]) for path in Path(folder).glob("waiting-*")]


@contextmanager
def started(*words, **options):
    with Popen(list(map(str, words)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_same_files(first, second):
    for name in ("runs", "means", "differences"):
        tables = [pd.read_parquet(Path(folder, f"{name}.parquet")) for folder in (first, second)]
        pd.testing.assert_frame_equal(*tables, check_exact=True)
