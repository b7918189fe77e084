"""The command line: runs the chosen works on the chosen subjects and prints the report."""

import gc
import json
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from functools import partial
from itertools import product
from pathlib import Path
from typing import TextIO

import click

from benchmarks.processes import Daemon, Failed
from benchmarks.report import FULL_SIZE, Report, summary
from benchmarks.routers import Limits
from benchmarks.subjects import SUBJECTS, find
from benchmarks.trial import trial
from benchmarks.works import WORKS

progress = partial(click.echo, err=True)


def _some_of(known: Collection[str]) -> Callable[[str], list[str]]:
    def names(text: str) -> list[str]:
        chosen = text.split(",")
        for name in chosen:
            if name not in known:
                raise ValueError(f"{name!r} is not one of {', '.join(known)}")
        return chosen

    return names


def _versions(subjects: list[str]) -> dict[str, str]:
    versions = {}
    for name in subjects:
        program = find(SUBJECTS[name].program)
        if not program:
            raise click.UsageError(
                f"{SUBJECTS[name].program} is not installed; install it, "
                f"or leave {name} out of --subjects"
            )
        versions[name] = SUBJECTS[name].version(program)
    return versions


def _show_pids(label: str, pause: float, daemon: Daemon) -> None:
    progress(f"{label}: pids {' '.join(map(str, daemon.pids))}")
    time.sleep(pause)


@click.command(context_settings={"show_default": True, "help_option_names": ["-h", "--help"]})
@click.option("-w", "--works", type=_some_of(WORKS), default=",".join(WORKS), metavar="A,B")
@click.option(
    "-s", "--subjects", type=_some_of(SUBJECTS), default=",".join(SUBJECTS), metavar="A,B"
)
@click.option(
    "-n",
    "--routes",
    type=click.IntRange(1000, 2_000_000),
    default=FULL_SIZE,
    help="The full table's size. Every other size is a share of it.",
)
@click.option(
    "-r", "--repeats", type=click.IntRange(1, 99), default=1, help="Runs for each median."
)
@click.option(
    "--json",
    "json_file",
    type=click.File("w", lazy=False),
    help="Also write every figure to this file.",
)
@click.option(
    "--timeout", type=click.FloatRange(1, 3600), default=Limits.timeout, help="Seconds for a step."
)
@click.option(
    "--pause",
    type=click.FloatRange(0, 600),
    default=0,
    help="Seconds to wait after printing a subject's pids, to attach a profiler.",
)
@click.option("--keep", is_flag=True, help="Keep each subject's configuration and log.")
def main(
    works: list[str],
    subjects: list[str],
    routes: int,
    repeats: int,
    json_file: TextIO | None,
    timeout: float,
    pause: float,
    keep: bool,
) -> None:
    """Time exabgp-orf, FRR and BIRD on the same work. Exits with 1 if any client ends wrong."""
    chosen = {work: [s for s in subjects if s in WORKS[work].subjects] for work in works}
    taking_part = [name for name in subjects if any(name in names for names in chosen.values())]
    if not taking_part:
        raise click.UsageError("none of those subjects does any of those works")
    report = Report(routes, repeats, _versions(taking_part))
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the subject is stopped
    gc.disable()  # A collection over millions of routes would land inside a measurement.
    for work, names in chosen.items():
        if not names:
            continue
        plan = WORKS[work].plan(routes)
        # Subjects take turns, so that a slow spell of the machine falls on them all.
        for _, name in product(range(repeats), names):
            label = f"{work} on {name}"
            folder = Path(tempfile.mkdtemp(prefix=f"bench-{name}-"))
            started = partial(_show_pids, label, pause)
            try:
                for row, measured in trial(SUBJECTS[name], plan, folder, Limits(timeout), started):
                    report.runs.setdefault((row, name), []).append(measured)
                    progress(f"  {row}: {', '.join(summary(measured))} of CPU")
            except Failed as error:
                report.failures.append(f"{label}, {error}")
                progress(f"  FAILED {str(error).splitlines()[0]}")
            finally:
                if keep:
                    progress(f"  kept {folder}")
                else:
                    shutil.rmtree(folder)
    click.echo(report.text())
    if json_file:
        json.dump(report.data(), json_file, indent=2)
    sys.exit(1 if report.failures else 0)


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
