"""The ORF capabilities that go into our OPEN."""

from ..config.settings import Settings
from ..orf.prefix_type import ADDRESS_PREFIX, FAMILIES, LEGACY_ADDRESS_PREFIX
from ..orf.registry import REGISTERED
from ..wire import open as capability
from ..wire.family import Family
from ..wire.open import (
    RECEIVE,
    SEND,
    Capability,
    Terms,
    add_capabilities,
    orf_capability,
    parse_open,
)


def _modes(settings: Settings, family: Family) -> dict[int, int]:
    """The Send/Receive field for each ORF type on offer."""
    modes = {}
    mode = RECEIVE * settings.orf_receive | SEND * (family.afi in settings.orf_send)
    if mode and family in FAMILIES:
        modes[ADDRESS_PREFIX] = mode
        if settings.orf_legacy:
            modes[LEGACY_ADDRESS_PREFIX] = mode
    if settings.orf_receive:
        modes |= {code: RECEIVE for code, one in REGISTERED.items() if family in one.families}
    return modes


def with_orf(body: bytes, settings: Settings) -> bytes:
    """ExaBGP's OPEN, offering what the settings ask for."""
    ours = parse_open(body)
    standard: list[Capability] = []
    legacy: list[Capability] = []
    for family in ours.families():
        modes = _modes(settings, family)
        if mode := modes.pop(LEGACY_ADDRESS_PREFIX, 0):
            legacy.append(
                orf_capability(capability.LEGACY_ORF, family, {LEGACY_ADDRESS_PREFIX: mode})
            )
        if modes:
            standard.append(orf_capability(capability.ORF, family, modes))
    # FRR sends no ORF without route refresh, and a reflector's clients expect it.
    if (standard or settings.role) and not ours.has(capability.ROUTE_REFRESH):
        standard.insert(0, (capability.ROUTE_REFRESH, b""))
    return add_capabilities(body, standard, legacy) if standard else body


def would_differ(terms: Terms, settings: Settings) -> bool:
    """Whether a new OPEN would negotiate other ORFs with this neighbor."""
    return any(
        ((family, code) in terms.ours.orfs(ours))
        != bool(_modes(settings, family).get(code, 0) & ours)
        for ours, theirs in ((RECEIVE, SEND), (SEND, RECEIVE))
        for family, code in terms.theirs.orfs(theirs)
        if family in terms.families
    )
