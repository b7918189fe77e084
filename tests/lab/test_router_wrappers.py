"""The lab reads each real router's tables rightly, with plain ExaBGP or a router as the source."""

import pytest

from tests.lab import barrier, eventually, neighbor
from tests.lab.nlri import EVPN, FLOW4, FLOW6, IPV4, IPV6, VPN4, VPN6
from tests.lab.process import installed

ROUTES = {
    IPV4: ("10.1.0.0/16", "10.1.0.0/16 nexthop 198.18.0.1"),
    IPV6: ("2001:db8:1::/48", "2001:db8:1::/48 nexthop 2001:db8::1"),
    VPN4: ("10.2.0.0/16", "10.2.0.0/16 label 9 rd 65000:1 rt 65000:1 nexthop 198.18.0.1"),
    VPN6: ("2001:db8:2::/48", "2001:db8:2::/48 label 9 rd 65000:1 rt 65000:1 nexthop 2001:db8::1"),
    FLOW4: ("10.3.0.0/16", "match destination 10.3.0.0/16 then discard"),
    FLOW6: ("2001:db8:3::/48", "match destination 2001:db8:3::/48 then discard"),
    EVPN: (
        "02:00:00:00:00:01",
        "macadv 02:00:00:00:00:01 10.4.0.1 etag 0 label 9 rd 65000:1 rt 65000:1 nexthop 198.18.0.1",
    ),
}


@pytest.mark.parametrize("kind", ["frr", "bird"])
def test_router_lists_every_family(lab, kind):
    families = [family for family in ROUTES if (kind, family) != ("bird", EVPN)]
    source = lab.gobgp("127.0.0.1", peer="127.0.0.2", families=families)
    router = getattr(lab, kind)("127.0.0.2", families=families)
    for family in families:
        source.add(family, ROUTES[family][1])
    for family in families:
        eventually(lambda family=family: router.routes(family), {ROUTES[family][0]})
    for family in families:
        source.delete(family, ROUTES[family][1])
    barrier(source, router)
    assert [router.routes(family) for family in families] == [set()] * len(families)


@pytest.mark.exabgp
@pytest.mark.parametrize("kind", ["frr", "bird", "gobgp"])
def test_router_peers_with_exabgp(lab, kind):
    router = getattr(lab, kind)("127.0.0.2")
    assert not router.established()
    lab.exabgp(neighbor("127.0.0.2", routes=["10.1.0.0/16"], passive=kind != "gobgp"), plain=True)
    eventually(router.wait_established().routes, {"10.1.0.0/16"})


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_router_skips_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(BaseException, match="no-such-router is not installed") as raised:
        installed("no-such-router", "its-package")
    assert raised.type is outcome.Exception
