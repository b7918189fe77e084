"""A table, and the changes that it publishes, against a plain dictionary of sets."""

import random
from collections import Counter, defaultdict

import pytest

from exabgp_orf.routing.path import Attributes, Source
from exabgp_orf.routing.table import Listener, Table
from exabgp_orf.wire.family import IPV4_UNICAST

KEYS = [bytes([16, 10, number]) for number in range(12)]


@pytest.mark.parametrize("seed", range(10))
def test_updates_may_mix_and_repeat_routes(seed):
    rng, table, plain, told = random.Random(seed), Table(IPV4_UNICAST), defaultdict(dict), {}
    sources = [Source(f"127.0.0.{n}", bytes([n] * 4), external=False, own=False) for n in (2, 3)]
    sets = [Attributes(source, b"%d" % n, b"", None) for source in sources for n in range(3)]

    def listen(batch):
        changed = [key for _, _, keys in batch.changes for key in keys]
        assert len(changed) == len(set(changed))
        for old, new, keys in batch.changes:
            assert all(told.get(key, ()) == old for key in keys)
            told.update(dict.fromkeys(keys, new))

    table.listeners.append(Listener(listen))
    for _ in range(100):
        for _ in range(rng.randint(1, 4)):
            attributes, path_id = rng.choice(sets), rng.choice([b"", b"", b"\0\0\0\1"])
            entry = rng.choice([(), ((attributes, path_id, b""),)])
            keys = rng.choices(KEYS, k=rng.choice([1, 3, 20]))
            table.put(attributes.source, path_id, entry, keys)
            for key in keys:
                plain[key][attributes.source, path_id] = entry
        table.publish()
        wanted = {key: set(sum(paths.values(), ())) for key, paths in plain.items()}
        wanted = {key: paths for key, paths in wanted.items() if paths}
        assert {key: set(entry) for key, entry in table.routes.items()} == wanted
        assert {key: set(entry) for key, entry in told.items() if entry} == wanted
        uses = Counter(attributes for paths in wanted.values() for attributes, _, _ in paths)
        assert [attributes.uses for attributes in sets] == [uses[one] for one in sets]


def test_an_update_may_name_each_of_its_routes_twice():
    source = Source("127.0.0.2", bytes(4), external=False, own=False)
    table, attributes = Table(IPV4_UNICAST), Attributes(source, b"", b"", None)
    keys = [b"\x10" + (number // 2).to_bytes(2) for number in range(20_000)]
    table.put(source, b"", ((attributes, b"", b""),), keys)
    assert len(table.routes) == attributes.uses == 10_000
