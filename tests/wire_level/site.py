"""One ExaBGP that serves a whole module: each test takes fresh neighbors of the kinds it needs."""

from tests.lab import neighbor
from tests.lab.addresses import LOCAL_AS
from tests.lab.nlri import FLOW6, IPV4

REFRESH = "capability { route-refresh; }"  # plain and enhanced
ADD_PATH = "capability { route-refresh; add-path send/receive; }"
QUIET = FLOW6  # a family without routes or ORFs, in which `settle` makes its round trips


class Kind:
    """`count` like neighbors: their `role` and `settings` in orf.toml, and `neighbor`'s options."""

    def __init__(self, count, role=None, settings="", **options):
        self.count, self.role, self.settings, self.options = count, role, settings, options


class Site:
    """The Nth kind has the addresses 127.0.N.0/24. `toml` comes first in orf.toml."""

    def __init__(self, lab, kinds, toml="", reflector="", **options):
        self.lab, self._kinds, self._unused = lab, kinds, {}
        conf, roles, sections = [], {}, ""
        for number, (name, kind) in enumerate(kinds.items(), 1):
            addresses = [f"127.0.{number}.{host}" for host in range(1, kind.count + 1)]
            self._unused[name] = addresses
            conf += [neighbor(address, **kind.options) for address in addresses]
            roles.setdefault(kind.role, []).append(f"127.0.{number}.0/24")
            sections += f'[neighbor."127.0.{number}.0/24"]\n{kind.settings}\n'
        reflector += "".join(f"\n{role} = {ranges}" for role, ranges in roles.items() if role)
        self.exabgp = lab.exabgp(conf, f"{toml}\n[reflector]\n{reflector}\n{sections}", **options)
        self.api, self.identifier = self.exabgp.api, self.exabgp.identifier

    def join(self, kind, **options):
        """A scripted peer at an address that no test has used, with its kind's AS and families."""
        configured = self._kinds[kind].options
        options.setdefault("families", configured.get("families", [IPV4]))
        options.setdefault("asn", configured.get("peer_as", LOCAL_AS))
        options.setdefault("enhanced_refresh", True)
        assert self._unused[kind], f"no {kind} is left: raise the count of that kind"
        return self.lab.speaker(self._unused[kind].pop(0), **options)

    def several(self, kind, count, **options):
        return [self.join(kind, **options) for _ in range(count)]

    def log_about(self, speaker):
        names = (f"{speaker.address} ", f"{speaker.address}:")
        lines = self.exabgp.log().splitlines()
        return "\n".join(line for line in lines if any(name in line for name in names))


def settle(speaker):
    """Return once all that `speaker` has sent has had its effect on what it is sent."""
    for _ in range(2):  # the second covers work that shared a turn with the first
        speaker.round_trip(QUIET)


def story(speaker, family=IPV4):
    """What has happened in one family since the last look, without the routes' names."""
    return [event.what for event in speaker.news() if event.family == family]
