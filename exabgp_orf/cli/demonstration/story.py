"""The demo's steps: what each client says, and what must then arrive at each router."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

import click

from ...orf.entry import PrefixEntry
from ...wire.family import IPV4_UNICAST, Family
from ...wire.prefix import parse_prefix
from ...wire.refresh import ADD, REMOVE
from . import Failed
from .client import DISCARD, IPV4_FLOW, Client
from .server import Server

VICTIM = "203.0.113.9/32"
_END_OF_UNICAST, _END_OF_FLOWS = (f"End-of-RIB {family}" for family in (IPV4_UNICAST, IPV4_FLOW))


def _entry(sequence: int, permit: bool, text: str, longest: int = 0) -> PrefixEntry:
    prefix = parse_prefix(text)[1]
    return PrefixEntry(sequence, permit, prefix, prefix[0], longest or prefix[0])


def _line(client: Client, verb: str, text: str) -> None:
    click.echo(f"   {client.name:<10} {verb:<5} {text}")


def _expect(routers: Mapping[Client, Sequence[str]], show: bool = True) -> None:
    """Print what arrives at each router. Raises Failed unless it is just what is given."""
    arrived = {}
    try:
        for router, expected in routers.items():
            router.listen_for(expected)
        for router in routers:
            router.catch_up()
    finally:
        for router in routers:
            arrived[router], router.heard = router.heard, []
            for text in arrived[router] or ["nothing"]:
                if show:
                    _line(router, "gets", text)
    for router, expected in routers.items():
        if sorted(arrived[router]) != sorted(expected):
            wanted, got = (", ".join(lines) or "nothing" for lines in (expected, arrived[router]))
            raise Failed(f"{router.name} should get {wanted}, but got {got}")


class _Story:
    def __init__(self, server: Server, cleanup: ExitStack) -> None:
        self._server = server
        self._cleanup = cleanup
        self._numbers = itertools.count(1)

    def _client(self, name: str, number: int, unused: Family) -> Client:
        connection = self._cleanup.enter_context(self._server.connect(f"127.0.0.{number}"))
        return Client(name, f"10.0.0.{number}", connection, unused)

    def _step(self, text: str) -> None:
        click.echo(f"\n{next(self._numbers)}. {text}")

    def filtering(self) -> Client:
        """Returns the router, which is still connected."""
        a = self._client("router A", 11, unused=IPV4_FLOW)
        click.secho("\nOutbound Route Filters", bold=True)
        click.echo(f"ExaBGP has these routes for router A:\n   {' '.join(self._server.routes())}")

        self._step("Router A connects and offers an ORF. Its unicast routes wait for that.")
        a.open(sends_orf=True)
        _expect({a: [_END_OF_FLOWS]})

        self._step("It sends its prefix list, and gets only what matches.")
        first = _entry(10, True, "192.0.2.0/24", longest=25)
        _line(a, "sends", a.send_orf(ADD, first))
        _expect({a: ["announce 192.0.2.0/24", "announce 192.0.2.0/25", _END_OF_UNICAST]})

        self._step("It edits the list. Each edit brings only the difference.")
        for action, entry, expected in (
            (ADD, _entry(20, True, "198.51.100.0/24"), "announce 198.51.100.0/24"),
            (ADD, _entry(5, False, "192.0.2.0/25"), "withdraw 192.0.2.0/25"),
            (REMOVE, first, "withdraw 192.0.2.0/24"),
        ):
            _line(a, "sends", a.send_orf(action, entry))
            _expect({a: [expected]})
        return a

    def steering(self, a: Client) -> None:
        controller, b, c = joining = [
            self._client(name, number, unused=IPV4_UNICAST)
            for name, number in (("controller", 10), ("router B", 12), ("router C", 13))
        ]
        for client in joining:
            client.open()
        _expect(dict.fromkeys(joining, (_END_OF_UNICAST, _END_OF_FLOWS)), show=False)
        click.secho("\nNode Target steering", bold=True)
        click.echo("A controller and two more routers connect. The routers' BGP identifiers:")
        click.echo("   " + "   ".join(f"{each.name} {each.identifier}" for each in (a, b, c)))

        to_b, to_c = (f"node-target:{router.identifier}" for router in (b, c))
        self._step("The controller announces one FlowSpec rule, for router B.")
        _line(controller, "sends", controller.send_rule(VICTIM, [DISCARD, to_b]))
        _expect({a: [], b: [f"announce flow {VICTIM} discard {to_b}"], c: []})

        self._step("It names router C instead, and the rule moves.")
        _line(controller, "sends", controller.send_rule(VICTIM, [DISCARD, to_c]))
        moved = f"announce flow {VICTIM} discard {to_c}"
        _expect({a: [], b: [f"withdraw flow {VICTIM}"], c: [moved]})


def tell(server: Server) -> None:
    """Raises Failed."""
    with ExitStack() as cleanup:
        story = _Story(server, cleanup)
        story.steering(story.filtering())
