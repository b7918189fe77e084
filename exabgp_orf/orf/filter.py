"""The ORFs in force for one family of one session, as one immutable filter."""

from collections.abc import Hashable
from typing import NamedTuple

from ..wire.family import Family
from .matcher import PrefixMatcher
from .registry import OrfType


class OtherEntry(NamedTuple):
    """An entry of a registered type."""

    permit: bool
    value: Hashable

    def text(self, afi: int) -> str:
        return f"{'permit' if self.permit else 'deny'} {self.value}"


class OtherMatcher(NamedTuple):
    type: OrfType
    family: Family
    entries: tuple[OtherEntry, ...]

    def first_match(self, key: bytes) -> OtherEntry | None:
        matches = self.type.matches
        return next((one for one in self.entries if matches(one.value, self.family, key)), None)

    def permits(self, key: bytes) -> bool:
        entry = self.first_match(key)
        return entry is not None and entry.permit


class Filter:
    """Every ORF must permit a route (RFC 5291 section 6). An empty ORF is no ORF."""

    def __init__(self, prefixes: PrefixMatcher | None, others: tuple[OtherMatcher, ...]) -> None:
        self.prefixes = prefixes
        self.others = others
        # The list, if no entry is so wide that most routes have to be tried against it.
        self.narrow = prefixes if prefixes and not prefixes.wide else None
        self.matchers: tuple[PrefixMatcher | OtherMatcher, ...] = (
            (prefixes, *others) if prefixes else others
        )
        self.permits = prefixes.permits if prefixes and not others else self._all_permit

    def _all_permit(self, key: bytes) -> bool:
        return all(matcher.permits(key) for matcher in self.matchers)
