"""Import and export policy: rules that match and edit extended communities."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..wire.attributes import chunks
from ..wire.communities import BANDWIDTH, is_foreign_bandwidth

_REMEMBERED = 1 << 17  # outcomes kept by each policy


class Rule(NamedTuple):
    """Patterns are the octets that a community starts with."""

    match: tuple[bytes, ...] | None = None  # None: every route
    remove: tuple[bytes, ...] = ()
    keep: tuple[bytes, ...] = ()
    add: tuple[bytes, ...] = ()
    local_pref: int | None = None
    accept: bool | None = None  # None: go on to the next rule


class Outcome(NamedTuple):
    accepted: bool
    communities: bytes
    local_pref: int | None
    rules: tuple[int, ...]  # the numbers, from 1, of the rules that matched


@dataclass(frozen=True)
class Policy:
    name: str
    rules: tuple[Rule, ...]
    _outcomes: dict[tuple[bytes, int], Outcome] = field(default_factory=dict, compare=False)

    def apply(self, communities: bytes, local_as: int) -> Outcome:
        """Runs once for each set of communities, however many routes and neighbors share it."""
        outcome = self._outcomes.get((communities, local_as))
        if outcome is None:
            if len(self._outcomes) >= _REMEMBERED:
                self._outcomes.clear()
            outcome = self._outcomes[communities, local_as] = self._run(communities, local_as)
        return outcome

    def _run(self, packed: bytes, local_as: int) -> Outcome:
        communities = chunks(packed, 8)
        local_pref, matched = None, []
        for number, (match, remove, keep, add, preference, accept) in enumerate(self.rules, 1):
            if match is not None:
                for one in communities:
                    if one.startswith(match) and not (
                        one.startswith(BANDWIDTH) and is_foreign_bandwidth(one, local_as)
                    ):
                        break
                else:
                    continue
            matched.append(number)
            if remove:
                communities = [
                    one for one in communities if one.startswith(keep) or not one.startswith(remove)
                ]
            if add:
                communities += [one for one in add if one not in communities]
            if preference is not None:
                local_pref = preference
            if accept is not None:
                return Outcome(accept, b"".join(communities), local_pref, tuple(matched))
        return Outcome(True, b"".join(communities), local_pref, tuple(matched))
