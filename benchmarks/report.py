"""The targets, and the report that sets the measurements against them."""

import os
import platform
import re
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.routers import Measurement
from benchmarks.subjects import SUBJECTS
from benchmarks.works import titles

FULL_SIZE = 1_000_000
# A row and a subject.
Cell = tuple[str, str]


@dataclass(frozen=True)
class Target:
    """The product's figure in `row`, divided by the figure `against`, must not exceed `limit`."""

    row: str
    wording: str
    against: Cell
    limit: float
    figure: str = "seconds"


def _faster(row: str, times: int) -> Target:
    return Target(row, f"{times} times FRR's speed", (row, "frr"), 1 / times)


TARGETS = [
    _faster("feed", 3),
    Target("feed", "within 2.5 times BIRD's time", ("feed", "bird"), 2.5),
    Target("feed", "a third of FRR's memory", ("feed", "frr"), 1 / 3, "peak_mib"),
    _faster("join", 7),
    _faster("add", 100),
    _faster("resend", 30),
    _faster("crowd", 50),
    _faster("churn", 4),
    Target("targeted", "no slower than BIRD", ("targeted", "bird"), 1),
    Target("own", "within 10% of plain ExaBGP", ("own", "exabgp"), 1.1),
    Target("policy", "at most a quarter more time", ("no-policy", "product"), 1.25),
    Target("feed", "about linear: within 15 times a tenth's time", ("tenth", "product"), 15),
    Target("long-list", "about linear: within 15 times a tenth's time", ("join", "product"), 15),
]


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{memory:.0f} GiB, Linux {platform.release()}, Python {platform.python_version()}"
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _time(seconds: float) -> str:
    return f"{_figure(seconds)} s" if seconds >= 1 else f"{_figure(seconds * 1000)} ms"


def _size(count: float) -> str:
    unit, scale = next(u for u in (("MB", 1e6), ("kB", 1e3), ("B", 1)) if max(count, 1) >= u[1])
    return f"{_figure(count / scale)} {unit}"


def _ratio(ratio: float, figure: str = "seconds") -> str:
    """The product's figure over another's, the way that people say it."""
    if figure == "seconds" and ratio < 1:
        return f"{_figure(1 / ratio)}x faster"
    return f"{_figure(ratio)}x the {'time' if figure == 'seconds' else 'memory'}"


def summary(measured: Measurement) -> list[str]:
    memory = f"{measured.peak_mib:,.0f} MiB"
    return [
        _time(measured.seconds),
        _size(measured.bytes_sent),
        memory,
        _time(measured.cpu_seconds),
    ]


def _table(*rows: list[str]) -> str:
    """A Markdown table that also reads well in a terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ruled = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in ruled)


@dataclass
class Report:
    size: int
    repeats: int
    versions: dict[str, str]
    runs: dict[Cell, list[Measurement]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def median(self, cell: Cell) -> Measurement:
        return Measurement(*map(median, zip(*map(astuple, self.runs[cell]), strict=True)))

    def ratio(self, row: str, against: Cell, figure: str = "seconds") -> float | None:
        if (row, "product") not in self.runs or against not in self.runs:
            return None
        ours, theirs = (getattr(self.median(cell), figure) for cell in ((row, "product"), against))
        return float(ours / theirs)

    def verdicts(self) -> list[tuple[Target, float | None, bool | None]]:
        ratios = [(t, self.ratio(t.row, t.against, t.figure)) for t in TARGETS]
        return [(t, ratio, None if ratio is None else ratio <= t.limit) for t, ratio in ratios]

    def text(self) -> str:
        names = titles(self.size)
        figures = [["Work", "Subject", "Time", "Sent", "Peak memory", "CPU", "exabgp-orf is"]]
        for row, title in names.items():
            for name in (name for name in SUBJECTS if (row, name) in self.runs):
                ratio = None if name == "product" else self.ratio(row, (row, name))
                measured = summary(self.median((row, name)))
                figures.append(
                    [title, SUBJECTS[name].title, *measured, _ratio(ratio) if ratio else ""]
                )
                title = ""
        targets = [["Work", "Target", "Measured", "Met"]]
        for target, ratio, met in self.verdicts():
            found = "not measured" if ratio is None else _ratio(ratio, target.figure)
            verdict = {True: "yes", False: "NO", None: ""}[met]
            targets.append([names[target.row], target.wording, found, verdict])
        versions = ", ".join(f"{SUBJECTS[name].title} {v}" for name, v in self.versions.items())
        runs = "One run" if self.repeats == 1 else f"Median of {self.repeats} runs"
        parts = [_table(*figures)]
        if any(ratio for _, ratio, _ in self.verdicts()):
            parts.append(_table(*targets))
            if self.size != FULL_SIZE:
                parts.append(f"The targets are set for {FULL_SIZE:,} routes, not {self.size:,}.")
        parts.append(f"{runs}. {versions}.\n{machine()}.")
        return "\n\n".join([*parts, *(f"FAILED {failure}" for failure in self.failures)])

    def data(self) -> dict[str, Any]:
        names = titles(self.size)
        return {
            "routes": self.size,
            "versions": self.versions,
            "machine": machine(),
            "results": [
                {"row": row, "title": names[row], "subject": subject}
                | asdict(self.median((row, subject)))
                | {"runs": [asdict(run) for run in runs]}
                for (row, subject), runs in self.runs.items()
            ],
            "targets": [asdict(t) | {"ratio": r, "met": met} for t, r, met in self.verdicts()],
            "failures": self.failures,
        }
