"""`orf-send`: the messages that go out, and the same list applied to what comes in."""

import pytest

from tests.lab import barrier, eventually, neighbor, wait_for
from tests.lab import messages as m
from tests.lab.nlri import IPV4, IPV6, VPN4, vpn
from tests.lab.orf import DEFER, IMMEDIATE, add, orf
from tests.lab.reference import rule
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle

pytestmark = pytest.mark.exabgp

A, B, C, A6 = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16", "2001:db8:1::/48"
LONG = [f"10.{number // 256}.{number % 256}.0/24" for number in range(5001)]
MARKED = "2001:db8:ffff:ffff::/64 ge 128"
FILES = {
    "mixed.txt": f"{A}\n{A6}\n{A}\n{B} ge 16 le 24\n{MARKED}\n",
    "v4.txt": f"{A}\n",
    "long.txt": "\n".join(LONG),
    "empty.txt": "",
}
TAKES = {"orf": [IPV4, IPV6], "orf_mode": m.RECEIVE}
CLEAR = (DEFER, ["remove-all"])


def build_site(lab):
    usual = {"families": [IPV4, IPV6, VPN4, QUIET], "extra": REFRESH, "events": True}
    mixed, empty = 'orf-send = ["mixed.txt"]', '[{ file = "empty.txt", allow-empty = true }]'
    kinds = {
        "mixed": Kind(8, None, mixed, **usual),
        "mixed client": Kind(1, "clients", mixed, **usual),
        "client": Kind(1, "clients", **usual),
        "v4": Kind(1, None, 'orf-send = ["v4.txt"]', routes=[A, B], **usual),
        "send only": Kind(1, None, 'orf-send = ["v4.txt"]\norf-receive = false', **usual),
        "long": Kind(1, None, 'orf-send = ["long.txt"]', **usual),
        "block": Kind(1, None, 'orf-send = [{ file = "v4.txt", mode = "block" }]', **usual),
        "empty": Kind(1, None, f"orf-send = {empty}", **usual),
    }
    return Site(lab, kinds, files=FILES)


def requests(router, family=IPV4):
    """(When-to-refresh, entries as text) for each ROUTE-REFRESH request so far."""
    return [
        (
            one.when,
            [str(entry) if action == "add" else action for _, action, _, entry in one.entries],
        )
        for one in router.heard.refreshes
        if one.family == family and one.subtype == m.PLAIN
    ]


def permits(*prefixes):
    return [f"permit {prefix}" for prefix in prefixes]


def test_each_family_gets_its_list_without_duplicates(site):
    router = site.join("mixed", **TAKES)
    settle(router)
    assert router.heard.open.orf() == {(IPV4, 64): m.BOTH, (IPV6, 64): m.BOTH}
    assert requests(router) == [(IMMEDIATE, permits(A, f"{B} le 24"))]
    assert [when for when, _ in requests(router, IPV6)] == [IMMEDIATE]
    assert requests(router, IPV6)[0][1][0] == f"permit {A6}"
    assert requests(router, VPN4) == []


def test_send_is_offered_only_where_there_is_a_list(site):
    assert site.join("send only").heard.open.orf() == {(IPV4, 64): m.SEND}
    router = site.join("v4", orf=[IPV4, IPV6], orf_mode=m.BOTH)
    assert router.heard.open.orf() == {(IPV4, 64): m.BOTH, (IPV6, 64): m.RECEIVE}
    eventually(lambda: requests(router), [(IMMEDIATE, permits(A))])  # not waiting for the peer's
    router.send(orf(IPV4, add(5, f"permit {B}")))
    router.wait_end_of_rib()
    assert (router.routes(), requests(router, IPV6)) == ({B}, [])


@pytest.mark.parametrize(
    ("offer", "types"),
    [
        (TAKES | {"orf_codes": [(m.LEGACY_ORF, 128)]}, {128}),
        (TAKES | {"orf_codes": [(m.LEGACY_ORF, 128), (m.ORF, 64)]}, {64}),
        (TAKES | {"orf": [IPV6]}, set()),
        (TAKES | {"orf_mode": m.SEND}, set()),
        ({}, set()),
    ],
    ids=["legacy", "both", "other family", "send only", "no offer"],
)
def test_only_what_was_negotiated_is_sent(site, offer, types):
    router = site.join("mixed", **offer)
    settle(router)
    sent = [one for one in router.heard.refreshes if one.family == IPV4]
    assert {entry[0] for one in sent for entry in one.entries} == types


def test_long_list_is_split_and_only_its_last_message_is_immediate(site):
    router = site.join("long", **TAKES)
    settle(router)
    *early, last = requests(router)
    assert ({when for when, _ in early}, last[0]) == ({DEFER}, IMMEDIATE)
    assert [entry for _, entries in (*early, last) for entry in entries] == permits(*LONG)
    sequences = [entry[2] for one in router.heard.refreshes for entry in one.entries]
    assert sequences == sorted(set(sequences))
    assert "Junos" in site.exabgp.log()


def test_block_list_and_empty_list_are_explicit(site):
    blocked, empty = site.join("block", **TAKES), site.join("empty", **TAKES)
    settle(blocked)
    settle(empty)
    assert requests(blocked) == [(IMMEDIATE, [f"deny {A} le 32", "permit 0.0.0.0/0 le 32"])]
    assert requests(empty) == [(IMMEDIATE, ["deny 0.0.0.0/0 le 32"])]
    assert requests(empty, IPV6) == [(IMMEDIATE, ["deny ::/0 le 128"])]


def test_sent_lengths_obey_rfc_5292(site):
    router = site.join("mixed", **TAKES)
    settle(router)
    entries = [entry[3] for one in router.heard.refreshes for entry in one.entries]
    assert rule(f"permit {B} le 24") in entries
    for _, prefix, minlen, maxlen in entries:
        assert not minlen or int(prefix.split("/")[1]) < minlen <= (maxlen or 128)


@pytest.mark.parametrize(("kind", "offer"), [("mixed", {}), ("mixed client", TAKES)])
def test_list_is_applied_to_a_peer_that_lacks_or_ignores_orf(site, kind, offer):
    router = site.join(kind, **offer)
    router.announce(A, "10.1.1.0/24", "10.2.1.0/24", C, A6, "2001:db8:2::/48", vpn(C))
    barrier(router, site.api, family=IPV6)
    held = [site.api.routes(family, router.address) for family in (IPV4, IPV6, VPN4)]
    assert held == [{A, "10.2.1.0/24"}, {A6}, {C}]
    if kind == "mixed client":
        client = site.join("client")
        client.wait_end_of_rib()
        assert client.routes() == {A, "10.2.1.0/24"}


@pytest.fixture
def collector(lab):
    families = [IPV4, QUIET]
    conf = [neighbor(f"127.0.0.{n}", families=families, events=True, extra=REFRESH) for n in (2, 3)]
    toml = '[neighbor."127.0.0.0/24"]\norf-send = ["list.txt"]'
    exabgp = lab.exabgp(conf, toml, files={"list.txt": f"{A}\n{B}\n"})
    options = {"families": families, "enhanced_refresh": True}
    return exabgp, lab.speaker("127.0.0.2", **options, **TAKES), lab.speaker("127.0.0.3", **options)


def test_usr1_sends_each_change_of_the_list_and_nothing_else(collector):
    exabgp, router, _ = collector
    expected = [(IMMEDIATE, permits(A, B))]
    for text, messages in (
        (f"{A}\n{B}\n{C}\n", [(IMMEDIATE, permits(C))]),
        (f"# the same\n{A}\n{B}\n{C}\n", []),
        (f"{A}\n10.2.0.1/16\n", []),
        ("", []),
        (f"{A}\n{C}\n", [CLEAR, (IMMEDIATE, permits(A, C))]),
    ):
        exabgp.reload(files={"list.txt": text})
        expected += messages
        eventually(lambda: requests(router), expected)
        settle(router)
    exabgp.wait_log("list.txt:2")
    exabgp.reload(toml="")
    eventually(lambda: requests(router), [*expected, (IMMEDIATE, ["remove-all"])])


def test_narrowing_withdraws_and_widening_asks_again(collector):
    exabgp, ignoring, without = collector
    routers = (ignoring, without)

    def seen():
        return [exabgp.api.routes(neighbor=router.address) for router in routers]

    for router in routers:
        router.announce(A, B, C)
    eventually(seen, [{A, B}] * 2)
    exabgp.reload(files={"list.txt": A})
    eventually(seen, [{A}] * 2)
    assert requests(without) == []
    exabgp.reload(files={"list.txt": f"{A}\n{C}"})
    for router in routers:
        wait_for(lambda one=router: requests(one)[-1:] == [(None, [])], "a plain refresh")
        router.announce(A, B, C)
    eventually(seen, [{A, C}] * 2)
    assert all(router.up for router in routers)
