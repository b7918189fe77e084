"""Given the same competing paths from the Internet, we reflect the ones that BIRD does."""

from collections import defaultdict

import pytest

from tests.lab import barrier, eventually, identifier, neighbor
from tests.lab.attributes import AS_PATH, LOCAL_PREF, TRANSITIVE, Attributes, attribute
from tests.lab.mrt import sample_table
from tests.lab.nlri import IPV4, IPV6

pytestmark = pytest.mark.exabgp

US, BIRD, CLIENT = "127.0.0.1", "127.0.0.2", "127.0.0.3"
FEEDERS = [f"127.0.0.{number}" for number in range(11, 19)]

TOML = f'[reflector]\nclients = ["{CLIENT}"]\nnon-clients = {FEEDERS}'

# Without `deterministic med`, BIRD's choice depends on the order of arrival.
BIRD_SESSION = """
protocol bgp from lab {{ neighbor {} as 65000; passive; deterministic med; {} }}
"""


def feeds(table):
    """Attributes -> prefixes, for as many of the dump's peers as there are feeders.

    Peers that share an AS come first, since MED is compared only between those.
    """
    by_peer = defaultdict(dict)
    for prefix, paths in table.items():
        for path in paths:
            by_peer[path.peer][prefix] = path
    by_as = defaultdict(list)
    for paths in by_peer.values():
        if len(paths) > len(table) / 2:
            by_as[Attributes(next(iter(paths.values())).dumped).as_path[0]].append(paths)
    chosen = [paths for peers in sorted(by_as.values(), key=len, reverse=True) for paths in peers]
    for paths in chosen[: len(FEEDERS)]:
        feed = defaultdict(list)
        for prefix, path in paths.items():
            feed[path.attributes].append(prefix)
        yield feed


def choices(client, family):
    return {
        prefix: (route.attributes.originator, route.attributes[AS_PATH], route.attributes.med)
        for prefix, route in client.table(family).items()
    }


def disagreements(ours, birds):
    """The first few, for a readable failure."""
    differing = sorted(p for p in ours.keys() | birds.keys() if ours.get(p) != birds.get(p))
    return {prefix: (ours.get(prefix), birds.get(prefix)) for prefix in differing[:5]}


@pytest.mark.parametrize("family", [IPV4, IPV6])
def test_a_client_gets_the_same_best_paths_as_from_bird(lab, samples, family):
    sessions = [(CLIENT, "rr client;")] + [(feeder, "") for feeder in FEEDERS]
    bird_conf = "".join(BIRD_SESSION.format(*session) for session in sessions)
    lab.bird(BIRD, families=[family], peer="127.0.0.99", extra=bird_conf)
    lab.exabgp([neighbor(address, families=[family]) for address in (CLIENT, *FEEDERS)], TOML)

    def both_sessions(address):
        return [lab.speaker(address, to=reflector, families=[family]) for reflector in (US, BIRD)]

    clients = both_sessions(CLIENT)
    feeders = {address: both_sessions(address) for address in FEEDERS}
    offered = dict(zip(FEEDERS, feeds(sample_table(samples, family)), strict=True))
    preference = attribute(TRANSITIVE, LOCAL_PREF, (100).to_bytes(4))
    for address, feed in offered.items():
        for feeder in feeders[address]:
            for attributes, prefixes in feed.items():
                feeder.announce(*prefixes, encoded=attributes + preference)

    def agreed():
        for pair in feeders.values():
            for feeder, client in zip(pair, clients, strict=True):
                barrier(feeder, client, family=family)
        eventually(lambda: disagreements(*(choices(client, family) for client in clients)), {})
        prefixes = {p for address in feeders for run in offered[address].values() for p in run}
        assert clients[0].routes(family) == prefixes
        return {originator for originator, _, _ in choices(clients[0], family).values()}

    assert agreed() == set(map(identifier, FEEDERS)), "every feeder should win somewhere"

    # The feeder that wins ties is lost, and the next best paths take over.
    for feeder in feeders.pop(FEEDERS[0]):
        feeder.close()
    for client in clients:
        eventually(
            lambda client=client: {origin for origin, _, _ in choices(client, family).values()},
            set(map(identifier, feeders)),
        )
    agreed()
