"""The works. Every size is a share of the full table's, so that one option scales them all."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from socket import inet_aton

from benchmarks import messages, tables
from benchmarks.messages import FLOW, IPV4, IPV6, Family, Group, Permit
from benchmarks.plan import SUBJECT_ID, Plan, Router, Routes, Step

FEEDER = Router(1, feeds=True)
CLIENT = Router(1)
HUNDRED = [Router(number) for number in range(1, 101)]


def _held(groups: Iterable[Group], added: messages.Attributes) -> Routes:
    routes: Routes = {}
    for attributes, prefixes in groups:
        routes.update(dict.fromkeys(prefixes, messages.pack_attributes(attributes | added)))
    return routes


def _reflected(groups: Iterable[Group], feeder: Router = FEEDER) -> Routes:
    originator, cluster = inet_aton(feeder.identifier), inet_aton(SUBJECT_ID)
    return _held(groups, {messages.ORIGINATOR_ID: originator, messages.CLUSTER_LIST: cluster})


def _prepended(attributes: messages.Attributes, asn: int) -> messages.Attributes:
    kind, count, *path = attributes[messages.AS_PATH]
    return attributes | {messages.AS_PATH: bytes([kind, count + 1, *asn.to_bytes(4), *path])}


def _feed(groups: Iterable[Group], family: Family = IPV4) -> bytes:
    return messages.announce(groups) + messages.end_of_rib(family)


def _relay(row: str, groups: list[Group], clients: list[Router], family: Family = IPV4) -> Plan:
    expects = dict.fromkeys(clients, _reflected(groups))
    feeding = Step(row, sends={FEEDER: _feed(groups, family)}, expects=expects)
    return Plan([Step(joins=[FEEDER, *clients]), feeding], family)


def feed(size: int) -> Plan:
    connecting, feeding = _relay("feed", tables.internet(IPV4, size), [CLIENT]).steps
    late = Router(2)
    return Plan(
        [connecting, feeding, Step("late", [late], expects={late: feeding.expects[CLIENT]})]
    )


def tenth(size: int) -> Plan:
    return _relay("tenth", tables.internet(IPV4, size // 10), [CLIENT])


def ipv6(size: int) -> Plan:
    return _relay("ipv6", tables.internet(IPV6, size // 5), [CLIENT], IPV6)


def flowspec(size: int) -> Plan:
    return _relay("flowspec", tables.flowspec(size // 10), [CLIENT], FLOW)


def hundred(size: int) -> Plan:
    return _relay("hundred", tables.internet(IPV4, size // 10), HUNDRED)


def second_tier(size: int) -> Plan:
    """The feeder is another reflector, so every route has an ORIGINATOR_ID and a CLUSTER_LIST."""
    groups, far = tables.internet(IPV4, size), inet_aton("10.0.3.1")
    passed_on = {messages.ORIGINATOR_ID: far, messages.CLUSTER_LIST: inet_aton(FEEDER.identifier)}
    sends = {FEEDER: _feed((attributes | passed_on, prefixes) for attributes, prefixes in groups)}
    clusters = inet_aton(SUBJECT_ID) + passed_on[messages.CLUSTER_LIST]
    held = _held(groups, passed_on | {messages.CLUSTER_LIST: clusters})
    return Plan([Step(joins=[FEEDER, CLIENT]), Step("second-tier", [], sends, {CLIENT: held})])


def external(size: int) -> Plan:
    """The feeder is in another AS, which begins every path, and so it sends no LOCAL_PREF."""
    feeder, groups = replace(FEEDER, asn=64_496), []
    for attributes, prefixes in tables.internet(IPV4, size):
        sent = _prepended(attributes, feeder.asn)
        del sent[messages.LOCAL_PREF]
        groups.append((sent, prefixes))
    held = _held(groups, {messages.LOCAL_PREF: tables.COMMON[messages.LOCAL_PREF]})
    feeding = Step("external", [], {feeder: _feed(groups)}, {CLIENT: held})
    return Plan([Step(joins=[feeder, CLIENT]), feeding])


def _tagged(size: int, *more: int) -> list[Group]:
    """The table, with two Route Targets of a thousand pairs on each attribute set."""

    def targets(*numbers: int) -> messages.Attributes:
        packed = b"".join(struct.pack("!HHI", 2, 65000, number) for number in numbers)
        return {messages.EXTENDED_COMMUNITIES: packed}

    return [
        (attributes | targets(n % 1000, 1000 + n % 10, *more), prefixes)
        for n, (attributes, prefixes) in enumerate(tables.internet(IPV4, size))
    ]


def no_policy(size: int) -> Plan:
    return _relay("no-policy", _tagged(size), [CLIENT])


def policy(size: int) -> Plan:
    """Every route is tried against nine rules, and then edited by the tenth."""
    rules = [f'match = ["origin:{asn}:*"]\nthen = "reject"' for asn in range(64500, 64509)]
    rules.append('match = ["target:65000:*"]\nadd = ["target:65000:9999"]')
    toml = f'[neighbor."{FEEDER.address}"]\nimport = "ten"\n'
    toml += "".join(f"[[policy.ten]]\n{rule}\n" for rule in rules)
    connecting, feeding = _relay("policy", _tagged(size), [CLIENT]).steps
    edited = replace(feeding, expects={CLIENT: _reflected(_tagged(size, 9999))})
    return Plan([connecting, edited], toml=toml)


def two_feeds(size: int) -> Plan:
    """Two feeders send the same prefixes in different orders, and each is best for about half."""
    first, other = tables.internet(IPV4, size), Router(2, feeds=True)
    second = [
        (attributes | {messages.LOCAL_PREF: (90 if n % 2 else 110).to_bytes(4)}, prefixes)
        for n, (attributes, prefixes) in enumerate(first)
    ]
    best = _reflected(first[1::2]) | _reflected(second[::2], other)
    Random(tables.SEED).shuffle(second)
    sends = {FEEDER: _feed(first), other: _feed(second)}
    return Plan(
        [
            Step(joins=[FEEDER, other, CLIENT]),
            Step("two-feeds", sends=sends, expects={CLIENT: best}),
        ]
    )


@lru_cache(maxsize=1)
def _loaded(size: int) -> tuple[Step, Routes, tables.Prefixes]:
    """The step that fills the subject, and the table that it then holds."""
    groups = tables.internet(IPV4, size)
    loading = Step(joins=[FEEDER], sends={FEEDER: _feed(groups)})
    return loading, _reflected(groups), tables.Prefixes(groups)


def _churn(groups: list[Group], table: Routes) -> tuple[bytes, Routes]:
    """Change a fifth of the routes: a quarter of those go, and the rest take a longer path."""
    shuffled = Random(tables.SEED).sample(groups, len(groups))
    updates, after, left = [], dict(table), len(table) // 5
    for n, (attributes, prefixes) in enumerate(shuffled):
        prefixes = prefixes[:left]
        if n % 4 == 3:
            updates.append(messages.withdraw_ipv4(prefixes))
            for prefix in prefixes:
                del after[prefix]
        else:
            moved = [(_prepended(attributes, 64_496), prefixes)]
            updates.append(messages.announce(moved))
            after.update(_reflected(moved))
        left -= len(prefixes)
        if not left:
            break
    return b"".join(updates), after


def _filtered(prefixes: tables.Prefixes, table: Routes, entries: list[Permit]) -> Routes:
    return {prefix: table[prefix] for prefix in prefixes.permitted(entries) if prefix in table}


def filters(size: int) -> Plan:
    loading, table, prefixes = _loaded(size)
    random = Random(tables.SEED)
    first, *crowd = (Router(number, sends_orf=True) for number in range(1, 22))

    joined = prefixes.draw_list(random, size // 100)
    # Each edit must change the client's routes, or there would be nothing to time.
    covered = prefixes.permitted(entry for entry in joined if entry.longest)
    dropped = random.choice([entry for entry in joined if entry.prefix not in covered])
    held = prefixes.permitted(joined)
    outside = [prefix for prefix in table if prefix not in held]
    added = Permit(joined[-1].sequence + 5, random.choice(outside), 0)
    edited = [entry for entry in [*joined, added] if entry != dropped]
    lists = {router: prefixes.draw_list(random, size // 1000) for router in crowd}
    changes, changed = _churn(tables.internet(IPV4, size), table)

    def holding(entries: dict[Router, list[Permit]], routes: Routes) -> dict[Router, Routes]:
        return {router: _filtered(prefixes, routes, own) for router, own in entries.items()}

    def edit(row: str, joins: list[Router], sent: bytes, entries: list[Permit]) -> Step:
        return Step(row, joins, {first: sent}, holding({first: entries}, table))

    requests = {router: messages.add_entries(entries) for router, entries in lists.items()}
    return Plan(
        [
            loading,
            edit("join", [first], messages.add_entries(joined), joined),
            edit("add", [], messages.add_entries([added]), [*joined, added]),
            edit("resend", [], messages.replace_entries(edited), edited),
            Step("crowd", crowd, requests, holding(lists, table)),
            Step("churn", [], {FEEDER: changes}, holding(lists | {first: edited}, changed)),
        ]
    )


def long_list(size: int) -> Plan:
    loading, table, prefixes = _loaded(size)
    client = Router(1, sends_orf=True)
    entries = prefixes.draw_list(Random(tables.SEED), size // 10)
    sends = {client: messages.add_entries(entries)}
    expects = {client: _filtered(prefixes, table, entries)}
    return Plan([loading, Step("long-list", [client], sends, expects)])


def targeted(size: int) -> Plan:
    groups = tables.targeted(size // 20, [client.identifier for client in HUNDRED])
    expects = {
        client: _reflected(group for nodes, group in groups.items() if client.identifier in nodes)
        for client in HUNDRED
    }
    sends = {FEEDER: _feed(groups.values())}
    feeding = Step("targeted", [], sends, expects, flooded=_reflected(groups.values()))
    return Plan([Step(joins=[FEEDER, *HUNDRED]), feeding])


def own_routes(size: int) -> Plan:
    groups = tables.internet(IPV4, size // 50)
    step = Step("own", [CLIENT], expects={CLIENT: _held(groups, {})}, session_only=True)
    return Plan([step], static=groups)


@dataclass(frozen=True)
class Work:
    plan: Callable[[int], Plan]
    subjects: tuple[str, ...] = ("product", "frr", "bird")


WORKS = {
    "feed": Work(feed),
    "filters": Work(filters, ("product", "frr", "frr-untuned")),  # BIRD has no ORF.
    "targeted": Work(targeted),
    "own": Work(own_routes, ("product", "exabgp")),
    "no-policy": Work(no_policy, ("product",)),
    "policy": Work(policy, ("product",)),
    "ipv6": Work(ipv6),
    "flowspec": Work(flowspec),
    "two-feeds": Work(two_feeds),
    "second-tier": Work(second_tier),
    "external": Work(external),
    "hundred": Work(hundred),
    "tenth": Work(tenth),
    "long-list": Work(long_list, ("product", "frr")),
}


def titles(size: int) -> dict[str, str]:
    """What each row measures, in the order of the report."""
    return {
        "feed": f"{size:,} routes to one unfiltered client",
        "join": f"A client joins with {size // 100:,} entries",
        "add": "One entry added",
        "resend": "List cleared and resent with one change",
        "crowd": f"20 clients join, {size // 1000:,} entries each",
        "churn": "A fifth of the table changes under those filters",
        "targeted": f"{size // 20:,} targeted routes, 100 clients",
        "own": f"{size // 50:,} of ExaBGP's own routes, no feature used",
        "late": "An unfiltered client joins late",
        "no-policy": f"{size:,} routes with Route Targets",
        "policy": "The same through a ten-rule policy",
        "ipv6": f"{size // 5:,} IPv6 routes to one client",
        "flowspec": f"{size // 10:,} FlowSpec rules to one client",
        "two-feeds": "Two full feeds to one client",
        "second-tier": f"{size:,} routes from another reflector",
        "external": f"{size:,} routes from another AS",
        "hundred": f"{size // 10:,} routes to 100 unfiltered clients",
        "tenth": f"{size // 10:,} routes to one unfiltered client",
        "long-list": f"A client joins with {size // 10:,} entries",
    }
