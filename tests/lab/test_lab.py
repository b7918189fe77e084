"""The lab itself, checked against plain ExaBGP."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.lab import barrier, eventually, neighbor, wait_for
from tests.lab import messages as m
from tests.lab.mrt import sample_table
from tests.lab.nlri import FLOW4, IPV4, IPV6, VPN4, evpn_mac, flow, labelled, vpn
from tests.lab.orf import add, orf, read_entries
from tests.lab.received import PeerOpen
from tests.lab.reference import permitted, rule
from tests.lab.speaker import Speaker

FAMILIES = [IPV4, IPV6, VPN4, FLOW4, "ipv4 nlri-mpls", "l2vpn evpn"]


@pytest.mark.exabgp
def test_speaker_adds_up_what_exabgp_sends(lab):
    routes = ["10.1.0.0/16 med 7", "2001:db8::/32", "10.2.0.0/16 rd 65000:1 label 100"]
    conf = neighbor("127.0.0.2", families=FAMILIES, routes=routes, api=True)
    exabgp = lab.exabgp(conf, plain=True)
    peer = lab.speaker("127.0.0.2", families=FAMILIES)
    peer.wait_end_of_rib(VPN4)
    assert peer.route("10.1.0.0/16").attributes.med == 7
    assert peer.routes(IPV6) == {"2001:db8::/32"}
    assert peer.route(vpn("10.2.0.0/16")).nlri == vpn("10.2.0.0/16")

    peer.news()
    exabgp.api.command(
        "announce flow route { match { destination 10.3.0.0/16; } then { discard; } }"
    )
    exabgp.withdraw("10.1.0.0/16")
    barrier(exabgp, peer)
    assert peer.changes() == ([flow("10.3.0.0/16").key], ["10.1.0.0/16"])


@pytest.mark.exabgp
def test_exabgp_understands_what_the_speaker_sends(lab):
    api = lab.exabgp(neighbor("127.0.0.2", families=FAMILIES, events=True), plain=True).api
    peer = lab.speaker("127.0.0.2", families=FAMILIES)
    many = {f"10.{n // 256}.{n % 256}.0/24" for n in range(1500)}
    peer.announce(*many, "2001:db8::/32", targets=["10.0.0.7"])
    peer.announce(vpn("10.2.0.0/16"), labelled("10.4.0.0/16"), flow("10.3.0.0/16", port=443))
    peer.announce(evpn_mac("02:00:00:00:00:01", "10.5.0.1"))
    barrier(peer, api)
    assert api.routes() == many
    assert api.routes(IPV6) == {"2001:db8::/32"}
    assert api.routes(VPN4) == {"10.2.0.0/16"}
    assert api.routes("ipv4 nlri-mpls") == {"10.4.0.0/16"}
    assert api.routes(FLOW4) == {"flow destination-ipv4 10.3.0.0/16 destination-port =443"}
    assert len(api.routes("l2vpn evpn")) == 1


@pytest.mark.exabgp
def test_reload_pause_and_reconnect(lab):
    exabgp = lab.exabgp(neighbor("127.0.0.2", routes=["10.1.0.0/16"]), plain=True)
    peer = lab.speaker("127.0.0.2")
    peer.wait_end_of_rib()
    peer.pause()
    exabgp.reload(neighbor("127.0.0.2", routes=["10.1.0.0/16", "10.2.0.0/16"]))
    assert peer.routes() == {"10.1.0.0/16"}
    peer.resume()
    eventually(peer.routes, {"10.1.0.0/16", "10.2.0.0/16"})

    peer.send(orf(IPV4, add(5, "permit 10.1.0.0/16")))
    assert peer.wait_closed() == (1, 2)
    peer.connect().wait_route("10.2.0.0/16")


@pytest.mark.parametrize(
    ("sent", "fault"),
    [(m.message(m.UPDATE, bytes(4078)), "4097 octets"), (bytes(19), "without a marker")],
    ids=["oversized", "unframed"],
)
def test_speaker_fails_on_an_illegal_message(lab, sent, fault):
    server = lab.cleanup.enter_context(socket.create_server(("127.0.0.1", lab.port)))
    peer = Speaker("127.0.0.2", server.getsockname())
    lab.cleanup.callback(peer.close)
    with ThreadPoolExecutor() as pool:
        connecting = pool.submit(peer.connect)
        connection = lab.cleanup.enter_context(server.accept()[0])
        connection.sendall(bytes(m.Open("10.0.0.1")) + m.message(m.KEEPALIVE))
        connecting.result()
    connection.sendall(sent)
    wait_for(lambda: peer.faults, "the fault")
    with pytest.raises(AssertionError, match=fault):
        peer.routes()


def test_orf_messages_agree_with_captured_ones(samples):
    lines = (samples / "orf-messages.hex").read_text().splitlines()[1:]
    captured = {name: bytes.fromhex(text) for name, text in map(str.split, lines)}
    rules = ["permit 100.100.100.100/32", "permit 100.100.100.101/32"]
    assert orf(IPV4, add(5, rules[0]), add(10, rules[1])) == captured["tcpdump_add_immediate"]
    assert list(read_entries(IPV4, captured["packetlife_refresh_type128"][23:])) == [
        (128, "add", 5, rule("deny 1.1.0.0/21 ge 24 le 24")),
        (128, "add", 10, rule("permit 0.0.0.0/0 le 32")),
    ]
    assert PeerOpen(captured["packetlife_open_cap130"]).orf(m.LEGACY_ORF) == {(IPV4, 128): m.SEND}


@pytest.mark.parametrize(
    ("rules", "lengths"),
    [
        ([], [8, 16, 24, 32]),
        (["permit 10.0.0.0/16"], [16]),
        (["permit 10.0.0.0/16 le 24"], [16, 24]),
        (["permit 10.0.0.0/16 ge 24"], [24, 32]),
        (["deny 10.0.0.0/8 ge 16 le 24", "permit 0.0.0.0/0 le 32"], [8, 32]),
        (["permit 11.0.0.0/8 le 32", "permit ::/0 le 128"], []),
    ],
)
def test_reference_takes_the_first_match(rules, lengths):
    prefixes = [f"10.0.0.0/{length}" for length in (8, 16, 24, 32)]
    assert permitted(rules, prefixes) == {f"10.0.0.0/{length}" for length in lengths}


@pytest.mark.parametrize(("family", "counts"), [(IPV4, (9072, 270005)), (IPV6, (6870, 149578))])
def test_mrt_reader_finds_every_path(samples, family, counts):
    table = sample_table(samples, family)
    assert (len(table), sum(map(len, table.values()))) == counts
