"""FlowSpec rules (RFC 8955, 8956): enough to check one and to find its destination."""

import re

from .family import ADDRESS_BITS, FLOW_VPN, IPV4, IPV6, Family
from .message import Malformed
from .patterns import octet, one_of, optional
from .prefix import pack_prefix

DESTINATION, SOURCE = 1, 2
_LAST_TYPE = {IPV4: 12, IPV6: 13}
_END_OF_LIST = 0x80
LONG_FORM = 0xF0


def rule_body(nlri: bytes) -> bytes:
    return nlri[2:] if nlri[0] >= LONG_FORM else nlri[1:]


def _components(family: Family, nlri: bytes) -> bytes:
    return rule_body(nlri)[8 if family.safi == FLOW_VPN else 0 :]


def _well_formed(afi: int, rule: bytes, skips_offset: bool) -> bool:
    start = previous = 0
    try:
        while start < len(rule):
            kind = rule[start]
            if not previous < kind <= _LAST_TYPE[afi]:
                return False
            previous = kind
            start += 1
            if kind <= SOURCE:
                length, offset = rule[start], rule[start + 1] if afi == IPV6 else 0
                if length > ADDRESS_BITS[afi] or (offset and offset >= length):
                    return False
                start += 1 + (afi == IPV6) + (length - offset * skips_offset + 7 >> 3)
                continue
            operator = 0
            while not operator & _END_OF_LIST:
                operator = rule[start]
                start += 1 + (1 << (operator >> 4 & 3))
    except IndexError:
        return False
    return 0 < start == len(rule)


def _ipv4_rule() -> re.Pattern[bytes]:
    def operator(last: int) -> bytes:
        firsts = (last | size << 4 for size in range(4))
        return b"|".join(
            one_of(first | rest for rest in (*range(0x10), *range(0x40, 0x50))) + b"." * (1 << size)
            for size, first in enumerate(firsts)
        )

    prefix = b"|".join(octet(length) + b"." * (length + 7 >> 3) for length in range(32, -1, -1))
    values = b"(?:%b|(?:%b)+(?:%b))" % (operator(_END_OF_LIST), operator(0), operator(_END_OF_LIST))
    components = (
        optional(octet(kind) + (b"(?:%b)" % prefix if kind <= SOURCE else values))
        for kind in range(1, _LAST_TYPE[IPV4] + 1)
    )
    return re.compile(b".(?=.)" + b"".join(components), re.DOTALL)


IPV4_RULE = _ipv4_rule()
"""Matches what check_rule accepts, of the IPv4 rules that have a length of one octet."""


def check_rule(family: Family, nlri: bytes) -> None:
    """Raises Malformed. ExaBGP and GoBGP write the bits before an IPv6 offset too: allow that."""
    rule = _components(family, nlri)
    if not (_well_formed(family.afi, rule, True) or _well_formed(family.afi, rule, False)):
        raise Malformed("a FlowSpec rule has an unknown, misplaced or truncated component")


def destination(family: Family, nlri: bytes) -> bytes | None:
    """The destination prefix, if the rule has one that starts at the first bit."""
    rule = _components(family, nlri)
    if len(rule) < 2 or rule[0] != DESTINATION or (family.afi == IPV6 and any(rule[2:3])):
        return None
    return pack_prefix(rule[1], rule[2 if family.afi == IPV4 else 3 :])
