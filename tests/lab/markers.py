"""Marker routes, which let a test show that something did not arrive."""

import itertools

from tests.lab.nlri import IPV4, IPV6
from tests.lab.waiting import wait_for

# A filter on the way must permit these: `add(1, f"permit {MARKERS[IPV4]}")`.
MARKERS = {IPV4: "198.19.255.0/24 ge 32", IPV6: "2001:db8:ffff:ffff::/64 ge 128"}
_STEMS = {IPV4: "198.19.255.", IPV6: "2001:db8:ffff:ffff::"}
_HOST_LENGTHS = {IPV4: 32, IPV6: 128}
_numbers = itertools.cycle(range(1, 255))


def is_marker(key):
    """Markers are left out of every table and history that the lab reports."""
    return isinstance(key, str) and key.startswith(tuple(_STEMS.values()))


def barrier(source, *receivers, family=IPV4, **attributes):
    """Return once what `source` has said so far has had its effect on the receivers.

    A marker is announced, seen by all, withdrawn and seen to go. The second trip covers routes
    that shared a batch with the first, in whatever order. The source is a speaker, GoBGP or
    ExaBGP (through its API process); receivers are speakers, routers or `ExaBGP.api`.
    """
    marker = f"{_STEMS[family]}{next(_numbers)}/{_HOST_LENGTHS[family]}"
    source.announce(marker, **attributes)
    wait_for(lambda: all(marker in node.markers() for node in receivers), f"marker {marker}")
    source.withdraw(marker)
    wait_for(lambda: all(marker not in node.markers() for node in receivers), f"{marker} to go")
