"""Two workers against one, a worker's memory over 200 runs, and a long run's against its days."""

import tempfile
from pathlib import Path

import psutil

import rollmarket as rm
from timing import command


def speed_up(scenario, folder, replications=40):
    """Whole commands, so the start of the study and of its workers counts against them."""
    words = ["study", scenario, "--pricing", "lad,pmp", "--replications", replications]
    seconds = [command(*words, "--workers", n, "--out", folder / f"by-{n}")[0] for n in (1, 2)]
    one, two = (rm.open_study(folder / f"by-{n}").runs for n in (1, 2))
    assert one.equals(two)
    print(
        f"{len(one)} runs: one worker {seconds[0]:.1f} s, two {seconds[1]:.1f} s, "
        f"{seconds[0] / seconds[1]:.2f} times as fast"
    )


def worker_memory(scenario, folder, runs=200):
    resident_mb = {}

    def measure(_, done, total):
        # After the last run the worker may have gone, so a few more are asked for.
        if done in (2, *range(runs // 5, runs + 1, runs // 5)):
            (worker,) = psutil.Process().children()
            resident_mb[done] = worker.memory_info().rss / 2**20

    short = rm.load_scenario(scenario, {"time.intervals": 30})
    options = {"replications": runs // 2 + 2, "workers": 1, "progress": measure}
    rm.study(short, "lad,pmp", out=folder / "memory", **options)
    print("A worker after", ", ".join(f"{n} runs: {mb:.0f} MB" for n, mb in resident_mb.items()))


def long_run_memory(folder, lengths=(2, 8, 32)):
    for days in lengths:
        settings = ["--set", f"time.days={days}", "--set", "agents.strategy=follow"]
        settings += ["--set", "reserves.sizing=none"]
        seconds, peak_mb = command("run", "new-england", *settings, "--out", folder / f"{days}")
        print(f"run new-england for {days} days: {seconds:.0f} s, peak {peak_mb:.0f} MB")


def main(data: Path):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = data / "iso-ne-8zone" if (data / "iso-ne-8zone").is_dir() else data
        rm.import_scenario("iso-ne-8zone", source, folder / "ne")
        speed_up(folder / "ne", folder)
        worker_memory(folder / "ne", folder)
        long_run_memory(folder)
