"""ExaBGP as a Node Target: its API processes see only the routes meant for this node."""

from ..wire.attributes import EXTENDED_COMMUNITIES, split_attributes, value_of
from ..wire.communities import is_for, node_targets
from ..wire.encode import rewrite
from ..wire.family import Family
from ..wire.message import HEADER_SIZE, Malformed, SessionError
from ..wire.open import Terms
from ..wire.update import Routes, UpdateReader


class LocalNode:
    """Stands between one session and ExaBGP's parser, and knows which routes got through."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._reader = UpdateReader(terms.families, terms.add_path_in, strict=False)
        self._given: dict[Family, set[bytes]] = {family: set() for family in terms.families}
        # Until a route is kept back, even the withdrawal of an unknown route goes through.
        self.hides = False

    def _meant_for_us(self, attributes: bytes) -> bool:
        targets = node_targets(value_of(split_attributes(attributes), EXTENDED_COMMUNITIES))
        return is_for(self._terms.ours.identifier, targets)

    def _take_back(self, routes: Routes) -> Routes:
        given, path_id = self._given[routes.family], routes.path_id
        had = [key for key in routes.keys if path_id + key in given]
        given.difference_update([path_id + key for key in had])
        return routes._replace(keys=had)

    def admit(self, message: bytes, match_targets: bool) -> bytes:
        """The messages that ExaBGP is to see in place of an UPDATE."""
        try:
            update = self._reader.read(message[HEADER_SIZE:])
            wanted = not match_targets or self._meant_for_us(update.attributes)
        except (Malformed, SessionError):
            return message  # ExaBGP has its own answer to that
        announced, withdrawn = update.announced, update.withdrawn
        if announced and not wanted:
            self.hides = True
            announced, withdrawn = [], withdrawn + announced
        had = [self._take_back(routes) for routes in withdrawn]
        for family, _, path_id, _, keys in announced:
            self._given[family].update([path_id + key for key in keys])
        if not self.hides or (announced is update.announced and had == withdrawn):
            return message
        return rewrite(had, announced, update.attributes, self._terms.max_size)
