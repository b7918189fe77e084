"""A neighbor's prefix ORF (RFC 5291, 5292) over ExaBGP's static routes, case by case."""

import struct

import pytest

from tests.lab import eventually, wait_for
from tests.lab import messages as m
from tests.lab.nlri import IPV4, IPV6, VPN4, multicast
from tests.lab.orf import DEFER, FRR_REMOVE_ALL, REMOVE_ALL, add, block, orf, remove, whole_list
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle, story

pytestmark = pytest.mark.exabgp

A, B, C = "10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"
NESTED = {8: "10.0.0.0/8", 16: A, 20: "10.1.16.0/20", 24: "10.1.1.0/24", 32: "10.1.1.1/32"}
ALL = {*NESTED.values(), B, C, "0.0.0.0/0"}
ALL6 = {"2001:db8:1::/48", "2001:db8:2::/48", "2001:db8:1::1/128"}
LABELLED, MULTICAST = "ipv4 nlri-mpls", "ipv4 multicast"
OTHERS = [f"{A} label 100", f"{B} label [ 200 300 ]", f"{A} rd 65000:1 label 100"]
BOTH_CODES = [(m.ORF, 64), (m.LEGACY_ORF, 128)]


def build_site(lab):
    usual = {"families": [IPV4, IPV6, QUIET], "routes": [*ALL, *ALL6], "extra": REFRESH}
    many = usual | {"families": [IPV4, LABELLED, VPN4, QUIET], "routes": [*ALL, *OTHERS]}
    kinds = {
        "router": Kind(45, **usual),
        "labelled": Kind(2, **many),
        "multicast": Kind(1, "clients", families=[IPV4, MULTICAST]),
        "source": Kind(1, "clients", families=[IPV4, MULTICAST]),
        "without refresh": Kind(2, routes=ALL),
        "deaf": Kind(1, settings="orf-receive = false", **usual),
        "modern": Kind(1, settings="orf-legacy = false", **usual),
        "limited": Kind(2, settings="orf-limit = 3", **usual),
        "impatient": Kind(1, settings="orf-wait = 1", **usual),
        "repeating": Kind(1, settings='orf-resend = "all"', **usual),
    }
    return Site(lab, kinds)


def filtered(site, *prefixes, kind="router", **options):
    """A router that has asked for these prefixes, as entries 5, 10, ..., and has got them."""
    router = site.join(kind, orf=[IPV4], **options)
    router.send(whole_list(IPV4, [f"permit {prefix}" for prefix in prefixes]))
    router.wait_end_of_rib()
    assert router.routes() == set(prefixes)
    router.news()
    return router


def effect(router, *messages):
    """The IPv4 routes that these messages get announced, and withdrawn."""
    router.send(*messages)
    settle(router)
    news = [event for event in router.news() if event.family == IPV4]
    kinds = ("announce", "withdraw")
    return tuple(sorted(event.key for event in news if event.what == kind) for kind in kinds)


def test_open_offers_to_receive_for_prefix_families_only(site):
    offer = site.join("labelled").heard.open
    assert offer.orf() == {(IPV4, 64): m.RECEIVE, (LABELLED, 64): m.RECEIVE}
    assert offer.orf(m.LEGACY_ORF) == {(IPV4, 128): m.RECEIVE, (LABELLED, 128): m.RECEIVE}
    assert len(offer.capabilities[m.REFRESH]) == 1


def test_route_refresh_is_offered_and_served_without_being_configured(site):
    router = filtered(site, A, kind="without refresh")
    assert m.REFRESH in router.heard.open.capabilities
    router.refresh()
    eventually(lambda: router.heard.events.count(("announce", IPV4, A)), 2)


def test_offered_refresh_is_served_to_a_neighbor_without_orf_too(site):
    router = site.join("without refresh")
    router.wait_end_of_rib()
    router.refresh()
    eventually(lambda: router.heard.events.count(("announce", IPV4, A)), 2)


def test_peer_need_not_advertise_route_refresh(site):
    router = filtered(site, A, refresh=False, enhanced_refresh=False)
    router.refresh()
    eventually(lambda: router.heard.events.count(("announce", IPV4, A)), 2)


def test_several_families_and_types_in_one_capability(site):
    value = struct.pack("!HxBB4B", 1, 1, 2, 200, m.SEND, 64, m.BOTH)
    value += struct.pack("!HxBB2B", 2, 1, 1, 64, m.SEND)
    router = site.join("router", capabilities=[(m.ORF, value)])
    router.send(orf(IPV4, add(5, f"permit {A}")))
    router.send(orf(IPV6, add(5, "permit 2001:db8:1::/48 ge 64")))
    router.wait_end_of_rib(IPV4)
    router.wait_end_of_rib(IPV6)
    assert (router.routes(), router.routes(IPV6)) == ({A}, {"2001:db8:1::1/128"})


def test_labelled_routes_match_by_prefix_and_vpn_routes_are_not_filtered(site):
    router = site.join("labelled", orf=[LABELLED, VPN4])
    router.send(orf(LABELLED, add(5, f"permit {B}")), orf(VPN4, add(5, f"permit {C}")))
    router.wait_end_of_rib(LABELLED)
    settle(router)
    assert router.routes(LABELLED) == {B}
    assert (router.routes(), router.routes(VPN4)) == (ALL, {f"65000:1 {A}"})


def test_multicast_has_a_filter_of_its_own(site):
    source, router = site.join("source"), site.join("multicast", orf=[IPV4, MULTICAST])
    router.send(orf(IPV4, add(5, f"permit {A}")), orf(MULTICAST, add(5, f"permit {B}")))
    source.announce(A, B, multicast(A), multicast(B))
    eventually(lambda: (router.routes(), router.routes(MULTICAST)), ({A}, {B}))
    assert router.changes() == ([A, B], [])


def test_legacy_and_standard_types_edit_one_list(site):
    router = filtered(site, A, B, orf_codes=BOTH_CODES)
    edit = orf(IPV4, remove(5, f"permit {A}"), add(15, f"permit {C}"), kind=128)
    assert effect(router, edit) == ([C], [A])


def test_routes_and_end_of_rib_wait_for_the_first_refresh(site):
    router = site.join("router", orf=[IPV4])
    router.wait_end_of_rib(IPV6)
    assert router.routes(IPV6) == ALL6
    router.send(orf(IPV4, add(5, f"permit {A}"), when=DEFER))
    router.send(m.refresh(IPV4, m.BEGIN), m.refresh(IPV4, m.END))
    settle(router)
    assert story(router) == []
    router.refresh()
    router.wait_end_of_rib()
    assert router.routes() == {A}


@pytest.mark.parametrize(
    "first",
    [m.refresh(), orf(IPV4, REMOVE_ALL), orf(IPV4), m.refresh(payload=b"\1")],
    ids=["plain", "remove-all", "empty block", "no block"],
)
def test_first_refresh_without_entries_releases_everything(site, first):
    router = site.join("router", orf=[IPV4])
    router.send(first)
    router.wait_end_of_rib()
    assert router.routes() == ALL


def test_orf_wait_ends_the_wait_and_a_late_orf_still_applies(site):
    router = site.join("impatient", orf=[IPV4])
    router.wait_end_of_rib()
    assert router.routes() == ALL
    router.news()
    assert effect(router, orf(IPV4, add(5, f"permit {A}"))) == ([], sorted(ALL - {A}))


@pytest.mark.parametrize(
    ("kind", "offer", "orf_type"),
    [
        ("router", {}, 64),
        ("router", {"orf": [IPV6]}, 64),
        ("router", {"orf": [IPV4], "orf_mode": m.RECEIVE}, 64),
        ("router", {"orf": [IPV4], "orf_codes": [(m.ORF, 200)]}, 200),
        ("modern", {"orf": [IPV4], "orf_codes": [(m.LEGACY_ORF, 128)]}, 128),
        ("deaf", {"orf": [IPV4], "orf_codes": BOTH_CODES}, 64),
    ],
    ids=["no offer", "other family", "receive only", "other type", "orf-legacy", "orf-receive"],
)
def test_orf_that_was_not_negotiated_is_ignored_and_holds_nothing(site, kind, offer, orf_type):
    router = site.join(kind, enhanced_refresh=False, **offer)  # ExaBGP 4.2 alone sends no EoRR
    router.wait_end_of_rib()
    router.send(orf(IPV4, add(5, f"permit {A}"), kind=orf_type), m.refresh())
    eventually(lambda: {router.heard.events.count(("announce", IPV4, one)) for one in ALL}, {2})
    assert router.routes() == ALL


def test_block_of_another_type_is_skipped(site):
    router = filtered(site, A)
    blocks = block(b"\xff\xff\xff", 200) + block(add(10, f"permit {B}")) + block(REMOVE_ALL, 128)
    assert effect(router, m.refresh(payload=b"\1" + blocks)) == ([B], [])


@pytest.mark.parametrize("clear", [REMOVE_ALL, FRR_REMOVE_ALL], ids=["rfc", "frr"])
def test_deferred_edits_wait_for_an_immediate_and_only_the_difference_follows(site, clear):
    router = filtered(site, A, B)
    staged = orf(IPV4, clear, when=DEFER), orf(IPV4, add(5, f"permit {B}"), when=DEFER)
    assert effect(router, *staged) == ([], [])
    router.send(orf(IPV4, add(10, f"permit {C}")))
    settle(router)
    assert sorted(story(router)) == ["announce", "withdraw"]
    assert router.routes() == {B, C}
    assert effect(router, whole_list(IPV4, [f"permit {C}", f"permit {B}"])) == ([], [])
    assert "malformed" not in site.log_about(router)


def test_plain_refresh_applies_staged_edits_and_resends_between_borr_and_eorr(site):
    router = filtered(site, A, B)
    router.round_trip()
    assert story(router) == ["begin-refresh", "announce", "announce", "end-refresh"]
    router.send(orf(IPV4, remove(5, f"permit {A}"), add(15, f"permit {C}"), when=DEFER))
    router.round_trip()
    assert router.routes() == {B, C}


def test_plain_refresh_is_not_bracketed_without_enhanced_refresh(site):
    router = filtered(site, A, B, enhanced_refresh=False)
    router.send(orf(IPV4, remove(5, f"permit {A}"), when=DEFER), m.refresh())
    eventually(lambda: router.heard.events.count(("announce", IPV4, B)), 2)
    eventually(router.routes, {B})
    assert router.heard.refreshes == []


def test_orf_resend_all_repeats_permitted_routes(site):
    router = filtered(site, A, B, kind="repeating")
    assert effect(router, whole_list(IPV4, [f"permit {B}", f"permit {C}"])) == ([B, C], [A])


def test_removing_the_last_entry_removes_the_filter(site):
    router = filtered(site, A)
    rest = sorted(ALL - {A})
    assert effect(router, orf(IPV4, remove(5, f"permit {A}"))) == (rest, [])
    assert effect(router, orf(IPV4, add(5, f"deny {A}"))) == ([], sorted(ALL))
    assert effect(router, orf(IPV4, REMOVE_ALL)) == (sorted(ALL), [])


def test_add_replaces_the_entry_with_its_sequence_number(site):
    assert effect(filtered(site, A, B), orf(IPV4, add(5, f"permit {C}"))) == ([C], [A])


def test_remove_of_an_absent_entry_is_ignored(site):
    router = filtered(site, A, B)
    absent = remove(7, f"permit {A}"), remove(5, f"permit {C}"), remove(5, f"deny {A}")
    assert effect(router, orf(IPV4, *absent)) == ([], [])


def test_lengths_match_as_the_table_of_rfc_5292_says(site):
    router = filtered(site, A)
    for bounds, lengths in {
        "": [16],
        "ge 20": [20, 24, 32],
        "le 24": [16, 20, 24],
        "ge 17 le 24": [20, 24],
        "ge 32 le 32": [32],
        "ge 16": [16, 20, 24, 32],
        "le 16": [16],
        "ge 16 le 16": [16],
    }.items():
        effect(router, orf(IPV4, add(5, f"permit {A} {bounds}")))
        assert router.routes() == {NESTED[length] for length in lengths}, bounds
    effect(router, orf(IPV4, add(5, "permit 0.0.0.0/0")))
    assert router.routes() == {"0.0.0.0/0"}


def test_smallest_sequence_number_decides_whatever_the_order_of_arrival(site):
    router = filtered(site, A)
    entries = add(2**32 - 1, "deny 0.0.0.0/0 le 32"), add(2**31, "permit 10.0.0.0/8 le 16")
    effect(router, orf(IPV4, *entries, add(0, f"deny {A}")))
    assert router.routes() == {NESTED[8], B, C}


def test_reserved_and_trailing_bits_are_ignored(site):
    router = filtered(site, A)
    untidy = b"\x1f" + add(10, "permit 10.1.31.0/20")[1:]
    assert effect(router, orf(IPV4, untidy)) == ([NESTED[20]], [])
    assert effect(router, orf(IPV4, remove(10, f"permit {NESTED[20]}"))) == ([], [NESTED[20]])


def test_malformed_entry_removes_the_whole_orf_and_keeps_the_session(site):
    router, good = filtered(site, A), add(10, f"permit {B}")
    for why, blocks in {
        "minlen under length": block(good + add(15, f"permit {C} ge 8")),
        "maxlen under length": block(good + add(15, f"permit {C} le 8")),
        "maxlen under minlen": block(good + add(15, f"permit {C} ge 24 le 20")),
        "maxlen over 32": block(good + add(15, f"permit {C} le 33")),
        "minlen over 32": block(good + add(15, f"permit {C} ge 33")),
        "length over 32": block(good + add(15, "permit 2001:db8::/40")),
        "bad remove": block(remove(15, f"permit {C} le 33") + good),
        "short prefix": block(good[:-1]),
        "short entry": block(good + good[:3]),
        "block overruns the message": block(good + good)[: -len(good)],
    }.items():
        effect(router, m.refresh(payload=b"\1" + blocks))
        assert router.routes() == ALL, why
        effect(router, orf(IPV4, add(20, f"permit {C}")))
        assert router.routes() == {C}, why
    wait_for(lambda: "Minlen 8" in site.log_about(router), "the reason in the log")


def test_unknown_when_to_refresh_keeps_the_session(site):
    router = filtered(site, A)
    effect(router, orf(IPV4, add(10, f"permit {B}"), when=3), m.refresh(payload=b"\1\x40"))
    effect(router, whole_list(IPV4, [f"permit {C}"]))
    assert router.routes() == {C}


@pytest.mark.parametrize("when", [1, DEFER], ids=["immediate", "deferred"])
def test_passing_orf_limit_ends_the_session_with_out_of_resources(site, when):
    router = filtered(site, A, B, C, kind="limited")
    assert effect(router, whole_list(IPV4, [f"permit {one}" for one in (C, B, A)])) == ([], [])
    assert effect(router, orf(IPV4, add(5, f"permit {C}"))) == ([], [])
    router.send(orf(IPV4, add(20, "permit 0.0.0.0/0"), when=when))
    assert router.wait_closed() == (6, 8)
    wait_for(lambda: "orf-limit" in site.log_about(router), "the key in the log")


def test_orf_ends_with_its_session(site):
    router = filtered(site, A)
    router.send(orf(IPV4, add(10, f"permit {B}"), when=DEFER))
    settle(router)
    settle(router.connect())
    assert story(router) == []
    router.refresh()
    router.wait_end_of_rib()
    assert router.routes() == ALL
