"""A prefix list as plainly as it can be written, to check faster ones against."""

from functools import cache
from ipaddress import ip_network
from typing import NamedTuple

_network = cache(ip_network)


class Rule(NamedTuple):
    permit: bool
    prefix: str
    ge: int = 0  # 0: not given
    le: int = 0

    def __str__(self):
        words = ["permit" if self.permit else "deny", self.prefix]
        words += [f"ge {self.ge}"] * bool(self.ge) + [f"le {self.le}"] * bool(self.le)
        return " ".join(words)

    def matches(self, prefix):
        route, own = _network(prefix), _network(self.prefix)
        shortest = self.ge or own.prefixlen
        longest = self.le or (own.max_prefixlen if self.ge else own.prefixlen)
        in_range = route.version == own.version and shortest <= route.prefixlen <= longest
        return in_range and route.subnet_of(own)


def rule(text):
    """A rule from a line such as `deny 10.0.0.0/8 ge 9 le 24`."""
    action, prefix, *bounds = str(text).split()
    lengths = {word: int(length) for word, length in zip(bounds[::2], bounds[1::2], strict=True)}
    return Rule({"permit": True, "deny": False}[action], prefix, **lengths)


def permitted(rules, prefixes):
    """The first rule that matches decides; no match denies; no rules at all permit everything."""
    rules = [rule(text) for text in rules]
    return {
        prefix
        for prefix in prefixes
        if next((each.permit for each in rules if each.matches(prefix)), not rules)
    }
