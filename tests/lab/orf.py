"""Prefix ORFs (RFC 5291, 5292): building ROUTE-REFRESH messages, and reading them back."""

import struct

from tests.lab.messages import USUAL_LIMIT, refresh, runs
from tests.lab.nlri import codes, pack_prefix, unpack_prefix
from tests.lab.reference import Rule, rule

IMMEDIATE, DEFER = 1, 2
PREFIX_TYPE, LEGACY_PREFIX_TYPE = 64, 128
REMOVE_ALL = b"\x80"
FRR_REMOVE_ALL = b"\xc0"
_ADD, _REMOVE, _DENY = 0x00, 0x40, 0x20
_ROOM = USUAL_LIMIT - 27


def _entry(action, sequence, text):
    permit, prefix, ge, le = rule(text)
    first = action if permit else action | _DENY
    return struct.pack("!BIBB", first, sequence, ge, le) + pack_prefix(prefix)


def add(sequence, text):
    """One entry: `add(5, "permit 10.0.0.0/8 le 24")`."""
    return _entry(_ADD, sequence, text)


def remove(sequence, text):
    return _entry(_REMOVE, sequence, text)


def block(entries, kind=PREFIX_TYPE):
    return struct.pack("!BH", kind, len(entries)) + entries


def orf(family, *entries, when=IMMEDIATE, kind=PREFIX_TYPE):
    """The messages that carry these entries. When it takes several, all but the last DEFER."""
    *early, last = list(runs(entries, _ROOM)) or [b""]
    steps = [(DEFER, run) for run in early] + [(when, last)]
    return b"".join(refresh(family, payload=bytes([w]) + block(run, kind)) for w, run in steps)


def whole_list(family, rules, kind=PREFIX_TYPE):
    """What a router sends for any edit: a deferred clear, then the list numbered 5, 10, ..."""
    entries = [add(5 * number, text) for number, text in enumerate(rules, 1)]
    return orf(family, REMOVE_ALL, when=DEFER, kind=kind) + orf(family, *entries, kind=kind)


def read_entries(family, payload):
    """(type, action, sequence, rule) for each entry that follows When-to-refresh."""
    at = 1
    while at < len(payload):
        kind, size = struct.unpack_from("!BH", payload, at)
        at, end = at + 3, at + 3 + size
        while at < end:
            if payload[at] & 0x80:
                yield kind, "remove-all", None, None
                at += 1
                continue
            first, sequence, ge, le, length = struct.unpack_from("!BIBBB", payload, at)
            start, at = at + 8, at + 8 + (length + 7) // 8
            prefix = unpack_prefix(codes(family)[0], length, payload[start:at])
            action = "remove" if first & _REMOVE else "add"
            yield kind, action, sequence, Rule(not first & _DENY, prefix, ge, le)
        assert at == end <= len(payload), "an ORF block's length is not that of its entries"
