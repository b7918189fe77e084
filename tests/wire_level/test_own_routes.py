"""The filter covers every route that ExaBGP would send, wherever it comes from."""

import os

import pytest

from tests.lab import barrier, eventually, neighbor, wait_for
from tests.lab.exabgp import MAJOR_VERSION
from tests.lab.nlri import FLOW4, IPV4, IPV6, VPN4, flow
from tests.lab.orf import DEFER, REMOVE_ALL, add, orf, whole_list
from tests.wire_level.site import ADD_PATH, QUIET, REFRESH, Kind, Site, settle, story

pytestmark = pytest.mark.exabgp

IN, IN_TOO, OUT = "10.1.1.0/24", "10.1.2.0/24", "10.2.1.0/24"
WANTED = add(5, "permit 10.1.0.0/16 le 24")
LABELLED = "ipv4 nlri-mpls"
FAMILIES = [IPV4, IPV6, LABELLED, VPN4, FLOW4, QUIET]


def build_site(lab):
    usual = {"families": FAMILIES, "api": True, "extra": REFRESH}
    watched = [f"{prefix} watchdog dog withdraw" for prefix in (IN, OUT)]
    kinds = {
        "router": Kind(20, **usual),
        "static": Kind(4, routes=[IN, OUT], **usual),
        "watched": Kind(1, routes=watched, **usual),
        "add-path": Kind(2, **usual | {"extra": ADD_PATH}),
        "forgetful": Kind(1, families=FAMILIES, api=True, extra="adj-rib-out false;"),
        "manual": Kind(1, routes=[IN, OUT], **usual | {"extra": f"{REFRESH}\nmanual-eor true;"}),
    }
    return Site(lab, kinds)


def filtered(site, kind="router", family=IPV4, **options):
    router = site.join(kind, orf=[family], **options)
    router.send(orf(family, WANTED))
    router.wait_end_of_rib(family)
    return router


def tell(site, router, *commands):
    """API commands for this neighbor alone. On return they have had their effect."""
    marker = "route 2001:db8:ffff:ffff::ffff/128 next-hop 2001:db8:ffff::1"
    to = f"neighbor {router.address}"
    site.api.command(*(f"{to} {command}" for command in commands))
    for verb, seen in (("announce", True), ("withdraw", False)):
        site.api.command(f"{to} {verb} {marker}")
        eventually(lambda: bool(router.markers()), seen)


def each(verb, *routes):
    return [f"{verb} route {route} next-hop 198.18.0.1" for route in routes]


@pytest.mark.parametrize("kind", ["router", "forgetful"], ids=["usual", "adj-rib-out false"])
def test_api_routes_are_filtered_and_one_withdrawn_while_filtered_stays_gone(site, kind):
    router = filtered(site, kind)
    tell(site, router, *each("announce", IN, OUT, "10.3.0.0/16"))
    assert router.changes() == ([IN], [])
    tell(site, router, *each("withdraw", OUT))
    assert router.changes() == ([], [])
    router.send(orf(IPV4, REMOVE_ALL))
    router.wait_route("10.3.0.0/16")
    tell(site, router, *each("withdraw", IN))
    assert router.changes() == (["10.3.0.0/16"], [IN])


def test_route_changed_while_filtered_arrives_as_it_is_now(site):
    router = filtered(site)
    for med in (1, 2):
        tell(site, router, f"announce route {OUT} next-hop 198.18.0.1 med {med}")
    router.send(orf(IPV4, REMOVE_ALL))
    assert router.wait_route(OUT).attributes.med == 2


def test_previous_filter_governs_route_changes_while_edits_are_deferred(site):
    router = filtered(site)
    router.send(orf(IPV4, REMOVE_ALL, add(5, f"permit {OUT}"), when=DEFER))
    settle(router)
    tell(site, router, *each("announce", IN, OUT))
    assert router.changes() == ([IN], [])
    router.round_trip()
    assert router.routes() == {OUT}


def test_api_routes_are_held_until_the_first_orf(site):
    router = site.join("router", orf=[IPV4])
    tell(site, router, *each("announce", IN, IN_TOO, OUT))
    tell(site, router, *each("withdraw", IN_TOO))
    assert story(router) == []
    router.send(orf(IPV4, WANTED))
    router.wait_end_of_rib()
    assert router.changes() == ([IN], [])


def test_routes_return_filtered_after_a_flap_but_not_one_withdrawn_meanwhile(site):
    router = filtered(site)
    tell(site, router, *each("announce", IN, IN_TOO, OUT))
    router.close()
    site.api.command(f"neighbor {router.address} {each('withdraw', IN_TOO)[0]}")
    router.connect().send(orf(IPV4, WANTED))
    router.wait_end_of_rib()
    tell(site, router)
    assert router.routes() == {IN}


@pytest.mark.parametrize("label", ["label 100", "label [ 100 200 ]", "label 999"])
@pytest.mark.parametrize(("family", "rd"), [(LABELLED, ""), (VPN4, "rd 65000:1")])
def test_withdrawal_finds_its_route_whatever_the_label(site, family, rd, label):
    router = filtered(site, family=LABELLED)
    tell(site, router, *each("announce", f"{IN} {rd} label [ 100 200 ]", f"{OUT} {rd} label 100"))
    assert len(router.routes(family)) == (2 if rd else 1)
    tell(site, router, *each("withdraw", f"{IN} {rd} {label}", f"{OUT} {rd} {label}"))
    router.send(orf(LABELLED, REMOVE_ALL))
    settle(router)
    assert router.routes(family) == set()


def test_vpn_withdrawal_without_a_label_finds_its_route(site):
    router = filtered(site)
    distinguishers = ("65000:1", "100:1", "512:1", "10.0.0.1:1", "4200000000:1")
    prefixes = ("0.0.0.0/0", "10.0.0.0/8", IN, "10.1.1.1/32")
    routes = [f"{prefix} rd {rd}" for rd in distinguishers for prefix in prefixes]
    tell(site, router, *each("announce", *(f"{route} label 100" for route in routes)))
    assert len(router.routes(VPN4)) == len(routes)
    tell(site, router, *each("withdraw", *routes[1:]))
    assert router.routes(VPN4) == {"65000:1 0.0.0.0/0"}


def test_flows_and_api_refresh_requests_pass_a_filtered_session(site):
    router, rule = (
        filtered(site),
        f"flow route {{ match {{ destination {OUT}; }} then {{ discard; }} }}",
    )
    tell(site, router, f"announce {rule}", "announce route-refresh ipv4 unicast")
    assert router.routes(FLOW4) == {flow(OUT).key}
    wait_for(lambda: ("refresh", IPV4, None) in router.heard.events, "ExaBGP's ROUTE-REFRESH")
    tell(site, router, f"withdraw {rule}")
    assert router.routes(FLOW4) == set()


def test_every_path_of_a_prefix_follows_the_filter(site):
    router = filtered(site, "add-path", add_path=[IPV4])
    paths = [f"{prefix} path-information 0.0.0.{n}" for prefix in (IN, OUT) for n in (1, 2)]
    tell(site, router, *each("announce", *paths))
    assert router.changes() == ([(IN, 1), (IN, 2)], [])
    tell(site, router, *each("withdraw", paths[2]))
    router.send(whole_list(IPV4, [f"permit {OUT}"]))
    settle(router)
    assert router.changes() == ([(OUT, 2)], [(IN, 1), (IN, 2)])


def test_watchdog_routes_are_filtered(site):
    router = filtered(site, "watched")
    assert router.routes() == set()
    site.api.command("announce watchdog dog")
    tell(site, router)
    assert router.changes() == ([IN], [])
    site.api.command("withdraw watchdog dog")
    tell(site, router)
    router.send(orf(IPV4, REMOVE_ALL))
    settle(router)
    assert router.changes() == ([], [IN])


def test_manual_end_of_rib_waits_for_its_command(site):
    router = site.join("manual", orf=[IPV4])
    router.send(orf(IPV4, WANTED))
    router.wait_route(IN)
    tell(site, router)
    assert story(router) == ["announce"]
    tell(site, router, "announce eor ipv4 unicast")
    router.wait_end_of_rib()


def test_flush_resends_only_permitted_routes(site):
    router = filtered(site, "static")
    assert router.changes() == ([IN], [])
    site.api.command("flush adj-rib out")
    eventually(lambda: router.heard.events.count(("announce", IPV4, IN)), 2)
    tell(site, router)
    assert (router.changes(), router.routes()) == (([IN], []), {IN})


def test_clear_withdraws_filtered_routes_too(lab):
    exabgp = lab.exabgp(neighbor("127.0.0.2", families=FAMILIES, routes=[IN, OUT], api=True))
    router = lab.speaker("127.0.0.2", families=FAMILIES, orf=[IPV4])
    router.send(orf(IPV4, WANTED))
    router.wait_end_of_rib()
    exabgp.api.command("clear adj-rib out")
    eventually(router.routes, set())
    router.send(orf(IPV4, REMOVE_ALL))
    barrier(exabgp, router)
    assert router.changes() == ([IN], [IN])


def test_filter_survives_a_reload_and_covers_the_new_routes(lab):
    def conf(*routes):
        return neighbor("127.0.0.2", families=FAMILIES, routes=routes, extra=REFRESH)

    exabgp = lab.exabgp(conf(IN, OUT))
    router = lab.speaker("127.0.0.2", families=FAMILIES, orf=[IPV4], enhanced_refresh=True)
    router.send(orf(IPV4, WANTED))
    router.wait_end_of_rib()
    exabgp.reload(conf(IN, OUT, IN_TOO, "10.3.0.0/16"))
    eventually(router.routes, {IN, IN_TOO})
    router.send(orf(IPV4, REMOVE_ALL))
    eventually(router.routes, {IN, OUT, IN_TOO, "10.3.0.0/16"})
    assert router.up


def test_routes_from_the_cli_pipe_are_filtered(lab):
    root = lab.new_folder("root")
    (root / "run").mkdir()
    pipes = {}
    for end in ("in", "out"):
        os.mkfifo(root / "run" / f"lab.{end}")
        pipes[end] = os.open(root / "run" / f"lab.{end}", os.O_RDWR)
        lab.cleanup.callback(os.close, pipes[end])
    env = {"exabgp_api_cli": "true", "exabgp_api_pipename": "lab", "EXABGP_ROOT": str(root)}
    args = ["--root", root] if MAJOR_VERSION == 4 else []
    lab.exabgp(neighbor("127.0.0.2"), env=env, args=args)
    router = lab.speaker("127.0.0.2", orf=[IPV4])
    router.send(orf(IPV4, WANTED))
    router.wait_end_of_rib()
    os.write(pipes["in"], "".join(f"{line}\n" for line in each("announce", OUT, IN)).encode())
    router.wait_route(IN)
    assert router.routes() == {IN}
    router.send(orf(IPV4, REMOVE_ALL))
    router.wait_route(OUT)
