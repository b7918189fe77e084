"""Our own prefix lists, and the messages that give one to a neighbor as an ORF."""

from collections.abc import Sequence

from ..wire.encode import batches
from ..wire.family import Family
from ..wire.message import STANDARD_SIZE
from ..wire.refresh import DEFER, IMMEDIATE, ORF_OVERHEAD, REMOVE_ALL, orf_refresh, plain_refresh
from .entry import PrefixEntry
from .matcher import PrefixMatcher
from .prefix_type import encode_entry

JUNOS_LIMIT = 5000  # Junos ignores further entries


class PrefixList:
    """Made once, away from the main loop, with everything that takes long for a large list."""

    def __init__(self, afi: int, entries: Sequence[PrefixEntry]) -> None:
        self.entries = entries
        self.matcher = PrefixMatcher(afi).edited(entries)
        self.encoded = [encode_entry(entry) for entry in entries]
        self._wire = b"".join(self.encoded)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PrefixList) and self._wire == other._wire

    def __hash__(self) -> int:
        return hash(self._wire)


def may_permit_more(old: PrefixList | None, new: PrefixList | None) -> bool:
    """False only when permits were taken out or denies put in, and nothing else changed."""
    if old is None or new is None:
        return old is not None
    before, after = ([entry[:1] + entry[5:] for entry in one.encoded] for one in (old, new))
    kept = set(before).intersection(after)
    old_rest = [
        one
        for one, entry in zip(before, old.entries, strict=True)
        if one in kept or not entry.permit
    ]
    new_rest = [
        one for one, entry in zip(after, new.entries, strict=True) if one in kept or entry.permit
    ]
    return old_rest != new_rest


def orf_messages(
    family: Family, orf_type: int, old: PrefixList | None, new: PrefixList | None, first: bool
) -> bytes:
    """The change from `old` to `new`, in the one form that every router takes.

    FRR misreads a REMOVE, and skips whatever follows a REMOVE-ALL in the same block. So a change
    is a REMOVE-ALL on its own and then the whole list, unless entries were only added.
    """
    clear = REMOVE_ALL.to_bytes(1)
    if new is None:  # a neighbor holds its routes until it hears from us
        return plain_refresh(family) if first else orf_refresh(family, IMMEDIATE, orf_type, clear)
    messages, entries = [], new.encoded
    if old is not None:
        sent = set(old.encoded)
        additions = [entry for entry in entries if entry not in sent]
        if len(sent) + len(additions) == len(entries):
            entries = additions
        else:
            messages.append(orf_refresh(family, DEFER, orf_type, clear))
    *deferred, last = batches(entries, STANDARD_SIZE - ORF_OVERHEAD)
    messages += [orf_refresh(family, DEFER, orf_type, block) for block in deferred]
    return b"".join(messages) + orf_refresh(family, IMMEDIATE, orf_type, last)
