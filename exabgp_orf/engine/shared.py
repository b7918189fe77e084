"""The state that all sessions share: tables, configuration, and the queues of work and actions."""

from collections import deque
from collections.abc import Callable, Iterator
from weakref import WeakValueDictionary

from ..config.settings import Config
from ..routing.feed import Feed
from ..routing.outbox import Outbox
from ..routing.table import Table
from ..routing.view import View
from ..wire.encode import Encoder
from ..wire.family import Family
from ..wire.nlri import CODECS
from ..wire.open import Terms
from .actions import Action

Encoders = Callable[[Family, Terms], Encoder | None]  # None: the family cannot be relayed


def wire_encoder(family: Family, terms: Terms) -> Encoder | None:
    if family not in CODECS:
        return None
    return Encoder(family, terms.max_size, family in terms.add_path_out)


class Shared:
    def __init__(self, config: Config, encoders: Encoders) -> None:
        self.config = config
        self.encoders = encoders
        self.generation = 0  # grows when a reload changes how any neighbor's routes come in
        self.now = 0.0
        self.tables: dict[Family, Table] = {}
        self.actions: list[Action] = []
        self.ready: dict[Outbox, None] = {}
        self.woken: dict[Feed, None] = {}
        self.jobs: deque[Iterator[object]] = deque()  # long work, done a step at a time
        self._views: WeakValueDictionary[tuple[object, ...], View] = WeakValueDictionary()

    @property
    def on_the_wire(self) -> bool:
        """False in stock mode, where unmodified ExaBGP writes the messages."""
        return self.encoders is wire_encoder

    def table(self, family: Family) -> Table:
        if family not in self.tables:
            self.tables[family] = Table(family)
        return self.tables[family]

    def intern(self, view: View) -> View:
        """Equal views become one object, which is what lets neighbors share their messages."""
        return self._views.setdefault(tuple(vars(view).values()), view)

    def publish(self) -> None:
        for table in self.tables.values():
            table.publish()
