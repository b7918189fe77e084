"""Prints the answer to `show neighbors`."""

from collections.abc import Iterator

from .client import Row
from .output import on_terminal, print_json, print_table, say

_COUNTS = {"IN": "routes_received", "SENT": "routes_sent", "FILTERED": "routes_filtered"}
_PER_FAMILY = ["FAMILY", "ORF-IN", "ORF-OUT", *_COUNTS]
_ORF_STATES = {"off": "-", "waiting": "waiting", "active": "{}", "local": "{}(local)"}


def _families(neighbor: Row) -> list[list[str]]:
    rows = [
        [
            one["family"].replace(" ", "-"),
            _ORF_STATES[one["orf_received"]].format(one["orf_received_entries"]),
            _ORF_STATES[one["orf_sent"]].format(one["orf_sent_entries"]),
            *("-" if one[field] is None else str(one[field]) for field in _COUNTS.values()),
        ]
        for one in neighbor["families"]
    ]
    return rows or [["-"] * len(_PER_FAMILY)]


def _print_stacked(neighbors: list[Row]) -> None:
    """Nine columns do not fit in 80, so the role and the identifier go under the address."""
    rows = []
    for one in neighbors:
        about = [one["address"], f" id {one['identifier']}", f" {one['role'] or 'no role'}"]
        rows.append(["\n".join(about), *map("\n".join, zip(*_families(one), strict=True))])
    print_table(["NEIGHBOR", *_PER_FAMILY], rows, _PER_FAMILY[1:])


def _print_flat(neighbors: list[Row]) -> None:
    rows = [
        [one["address"], one["role"] or "-", one["identifier"], *cells]
        for one in neighbors
        for cells in _families(one)
    ]
    print_table(["NEIGHBOR", "ROLE", "IDENTIFIER", *_PER_FAMILY], rows, _PER_FAMILY[1:])


def _notes(neighbors: list[Row], down: list[str]) -> Iterator[str]:
    if not neighbors:
        yield "no session is up"
    if down:
        yield f"down: {', '.join(down)}"
    yield from (f"{one['address']}: {one['problem']}" for one in neighbors if one["problem"])
    if alone := [one["address"] for one in neighbors if not one["managed"]]:
        yield (
            f"run by ExaBGP alone, so not counted here: {', '.join(alone)}; "
            "see exabgp-cli show adj-rib out"
        )


def print_neighbors(heading: Row, rows: Iterator[Row], as_json: bool) -> None:
    neighbors = list(rows)
    if as_json:
        print_json({"neighbors": neighbors, **heading})
        return
    if neighbors:
        (_print_stacked if on_terminal() else _print_flat)(neighbors)
    for note in _notes(neighbors, heading["down"]):
        say(note, aside=True)
