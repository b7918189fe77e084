"""Hands the helper a session that ExaBGP has run alone so far, with all that it has sent."""

from collections.abc import Iterator
from typing import Any

from .tap import Tap
from .versions import find

_ROUTES_A_TURN = 250  # some 15 ms of ExaBGP's encoder


def _announcement(change: Any, announce: object, negotiated: Any) -> bytes:
    """ExaBGP 4.2 marks a route as withdrawn in place, which may have happened meanwhile."""
    action, change.nlri.action = change.nlri.action, announce
    try:
        update = find("bgp.message:Update")([change.nlri], change.attributes)
        return b"".join(update.messages(negotiated, False))
    finally:
        change.nlri.action = action


def hand_over(tap: Tap) -> Iterator[bytes | None]:
    """Advance it in each turn of the loop. Yields None, and at last the UPDATEs."""
    rib, negotiated = tap.protocol.neighbor.rib.outgoing, tap.protocol.negotiated
    while tap.sending_routes or rib.pending():  # only then is adj-rib-out what has been sent
        yield None
    routes = [(change, change.nlri.action) for change in rib.cached_changes(negotiated.families)]
    sent = []
    tap.holds_routes = True
    try:
        for start in range(0, len(routes), _ROUTES_A_TURN):
            yield None
            sent += [
                _announcement(*one, negotiated) for one in routes[start : start + _ROUTES_A_TURN]
            ]
    finally:
        tap.holds_routes = False
    yield b"".join(sent)
