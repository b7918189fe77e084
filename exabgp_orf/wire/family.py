"""Address families, named as ExaBGP names them."""

from typing import NamedTuple

IPV4, IPV6, L2VPN, BGP_LS = 1, 2, 25, 16388

UNICAST, MULTICAST, LABELLED, MCAST_VPN = 1, 2, 4, 5
VPLS, EVPN, LINK_STATE, LINK_STATE_VPN, MUP = 65, 70, 71, 72, 85
VPN, RTC, FLOW, FLOW_VPN = 128, 132, 133, 134

FLOWS = (FLOW, FLOW_VPN)
NEXT_HOP_HAS_RD = (VPN, LINK_STATE_VPN)

ADDRESS_BITS = {IPV4: 32, IPV6: 128}

AFI_NAMES = {IPV4: "ipv4", IPV6: "ipv6", L2VPN: "l2vpn", BGP_LS: "bgp-ls"}
SAFI_NAMES = {
    UNICAST: "unicast",
    MULTICAST: "multicast",
    LABELLED: "nlri-mpls",
    MCAST_VPN: "mcast-vpn",
    VPLS: "vpls",
    EVPN: "evpn",
    LINK_STATE: "bgp-ls",
    LINK_STATE_VPN: "bgp-ls-vpn",
    MUP: "mup",
    VPN: "mpls-vpn",
    RTC: "rtc",
    FLOW: "flow",
    FLOW_VPN: "flow-vpn",
}


class Family(NamedTuple):
    """An AFI and a SAFI (RFC 4760)."""

    afi: int
    safi: int

    def __str__(self) -> str:
        afi = AFI_NAMES.get(self.afi, f"afi-{self.afi}")
        return f"{afi} {SAFI_NAMES.get(self.safi, f'safi-{self.safi}')}"

    def pack(self) -> bytes:
        return self.afi.to_bytes(2) + self.safi.to_bytes(1)


IPV4_UNICAST = Family(IPV4, UNICAST)
IPV6_UNICAST = Family(IPV6, UNICAST)
