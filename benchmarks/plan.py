"""What a work is made of: routers, and steps that say what they send and must end up holding."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from benchmarks.messages import IPV4, LOCAL_AS, Family, Group

SUBJECT_ADDRESS = "127.0.0.1"
SUBJECT_ID = "10.0.0.1"

# Packed attributes by NLRI.
Routes = dict[bytes, bytes]


@dataclass(frozen=True)
class Router:
    """A neighbour of the subject. What a feeder receives is read, but not checked."""

    number: int
    feeds: bool = False
    sends_orf: bool = False
    asn: int = LOCAL_AS

    @property
    def external(self) -> bool:
        return self.asn != LOCAL_AS

    @property
    def address(self) -> str:
        return f"127.0.{1 if self.feeds else 2}.{self.number}"

    @property
    def identifier(self) -> str:
        return f"10.0.{1 if self.feeds else 2}.{self.number}"


@dataclass(frozen=True)
class Step:
    """One timed event, or without a `row` the preparation for one."""

    row: str | None = None
    joins: Sequence[Router] = ()
    sends: dict[Router, bytes] = field(default_factory=dict)
    # A client that is not named must keep what it has.
    expects: dict[Router, Routes] = field(default_factory=dict)
    # What every client holds instead, where the subject knows nothing of Node Targets.
    flooded: Routes | None = None
    # Time from the session's establishment to its End-of-RIB.
    session_only: bool = False


@dataclass(frozen=True)
class Plan:
    steps: Sequence[Step]
    family: Family = IPV4
    # Routes for the subject's own configuration. With these it is no reflector.
    static: Sequence[Group] = ()
    # More of orf.toml.
    toml: str = ""

    @property
    def routers(self) -> list[Router]:
        return [router for step in self.steps for router in step.joins]

    @property
    def targeted(self) -> bool:
        return any(step.flooded is not None for step in self.steps)
