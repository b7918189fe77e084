"""A second ORF type, added by an installed package through the public registry."""

import struct

import pytest

from tests.lab import messages as m
from tests.lab.nlri import IPV4
from tests.lab.orf import REMOVE_ALL, add, block, orf
from tests.wire_level.site import QUIET, REFRESH, Kind, Site, settle

pytestmark = pytest.mark.exabgp

BY_LENGTH = 200
PACKAGE = f"""
from exabgp_orf import Family, OrfType, register_orf_type

class ByLength(OrfType):
    code = {BY_LENGTH}
    families = [Family(1, 1)]

    def decode(self, family, data):
        if data[0] > 32:  # and an entry cut short is an IndexError, as in careless code
            raise ValueError("no such length")
        return data[0], 1

    def matches(self, value, family, nlri):
        return nlri[0] == value

register_orf_type(ByLength())
"""
ROUTES = {"10.1.0.0/16", "10.1.1.0/24", "10.2.0.0/16", "10.2.1.0/24"}


def build_site(lab):
    folder = lab.new_folder("packages")
    (folder / "by_length.py").write_text(PACKAGE)
    info = folder / "by_length-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: by-length\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[exabgp_orf.orf_types]\nby-length = by_length\n")
    kinds = {"router": Kind(4, families=[IPV4, QUIET], routes=ROUTES, extra=REFRESH)}
    return Site(lab, kinds, env={"PYTHONPATH": str(folder)})


def with_both_filters(site):
    offer = struct.pack("!HxBB4B", 1, 1, 2, 64, m.SEND, BY_LENGTH, m.SEND)
    router = site.join("router", capabilities=[(m.ORF, offer)])
    blocks = block(add(5, "permit 10.1.0.0/16 le 32")) + block(b"\0\x18", BY_LENGTH)
    router.send(m.refresh(payload=b"\1" + blocks))
    router.wait_end_of_rib()
    return router


def test_every_type_must_permit(site):
    router = with_both_filters(site)
    assert router.heard.open.orf()[IPV4, BY_LENGTH] == m.RECEIVE
    assert router.changes() == (["10.1.1.0/24"], [])
    router.send(orf(IPV4, b"\x40\x18", b"\x20\x18", b"\0\x10", kind=BY_LENGTH))
    settle(router)
    assert router.changes() == (["10.1.0.0/16"], ["10.1.1.0/24"])


def test_remove_all_clears_only_its_own_type(site):
    router = with_both_filters(site)
    router.send(orf(IPV4, REMOVE_ALL))
    settle(router)
    assert router.routes() == {"10.1.1.0/24", "10.2.1.0/24"}


@pytest.mark.parametrize("entry", [b"\0\x21", b"\0"], ids=["bad value", "cut short"])
def test_bad_entry_removes_only_the_orf_of_its_type(site, entry):
    router = with_both_filters(site)
    router.send(orf(IPV4, entry, kind=BY_LENGTH))
    settle(router)
    assert router.routes() == {"10.1.0.0/16", "10.1.1.0/24"}
