"""From a change of paths to the messages that tell one neighbor of it."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from ..wire.encode import Encoder, Unsendable, with_path_id
from ..wire.nlri import CODECS
from .changes import Change
from .outgoing import Splice
from .path import Entry, Path, Source, is_own
from .view import View

RELAYED_PATH_ID = (1).to_bytes(4)  # an ADD-PATH neighbor gets one relayed path, the best

# The UPDATEs that announce, how many routes they do, the NLRI to withdraw, how many more routes
# the neighbor should now hold, and the routes that could not be sent. It is a plain tuple
# because a full table makes one for each attribute set.
Difference = tuple[bytes, int, Collection[bytes], int, dict[bytes, Unsendable] | None]


class Output(NamedTuple):
    """Differences put together, to be sent to any number of neighbors."""

    data: bytes
    announced: int
    withdrawn: int
    gained: int
    refused: dict[bytes, Unsendable]


NOTHING = Output(b"", 0, 0, 0, {})


def assemble(encoder: Encoder, differences: Collection[Difference]) -> Output:
    if not differences:
        return NOTHING
    messages, announced, withdrawals, gained, refusals = zip(*differences, strict=True)
    withdrawn = [nlri for some in withdrawals for nlri in some] if any(withdrawals) else []
    refused = {key: why for some in refusals if some for key, why in some.items()}
    data = (encoder.withdraw(withdrawn) if withdrawn else b"") + b"".join(messages)
    return Output(data, sum(announced), len(withdrawn), sum(gained), refused)


def _path_id(view: View, path: Path) -> bytes:
    if not view.encoder.add_path:
        return b""
    return path[1] if is_own(path) else RELAYED_PATH_ID


def _withdrawals(view: View, paths: Iterable[Path], keys: list[bytes]) -> list[bytes]:
    found = []
    for path in paths:
        found += with_path_id(_path_id(view, path), view.encoder.withdrawn_nlris(keys, path[2]))
    return found


def _announce(view: View, path: Path, keys: list[bytes]) -> bytes:
    encoder = view.encoder
    received, _, detail = path
    attributes, next_hop = view.outgoing(received)
    if detail:
        keys = CODECS[encoder.family].join(keys, detail)
    if encoder.add_path:
        keys = with_path_id(_path_id(view, path), keys)
    return encoder.announce(attributes, next_hop, keys)


def _looks_the_same(before: View, after: View, path: Path) -> bool:
    try:
        return before.outgoing(path[0]) == after.outgoing(path[0])
    except Unsendable:
        return False


def difference(
    before: View, after: View, neighbor: Source, change: Change, resend: bool = False
) -> Difference | None:
    """What to send to a neighbor that was told the old paths as `before` sees them."""
    old, new, keys = change
    held = before.select(old, neighbor) if old else ()
    wanted = after.select(new, neighbor) if new else ()
    if not wanted:
        return (b"", 0, _withdrawals(after, held, keys), -len(keys), None) if held else None
    fresh: Collection[Path] = wanted
    withdrawn: Collection[bytes] = ()
    if held:
        if not resend:
            fresh = [
                path
                for path in wanted
                if path not in held or not (before is after or _looks_the_same(before, after, path))
            ]
        if after.encoder.add_path:
            kept = {_path_id(after, path) for path in wanted}
            withdrawn = _withdrawals(
                after, [p for p in held if _path_id(after, p) not in kept], keys
            )
        if not fresh and not withdrawn:
            return None
    gained = 0 if held else len(keys)
    try:
        data = b""
        for path in fresh:
            data += _announce(after, path, keys)
    except Unsendable:
        return _one_by_one(after, held, wanted, keys, [*withdrawn], gained)
    return data, len(keys) * len(fresh), withdrawn, gained, None


def differences(
    before: View, after: View, neighbor: Source, changes: list[Change], resend: bool = False
) -> dict[int, Difference]:
    """The `difference` of each change that makes one, by its place in the list.

    Most of a table is lone paths of the usual shape. Their fate depends on little more than
    their source, so it is decided once for each kind, and the loop only puts bytes together.
    """
    found: dict[int, Difference] = {}
    splices: dict[tuple[object, ...], Splice | None] = {}
    announce, quick = after.encoder.announce, not after.encoder.add_path
    for number, change in enumerate(changes):
        old, new, keys = change
        if quick and len(new) == 1 and (not old or (len(old) == 1 and old != new)):
            attributes, _, detail = new[0]
            if attributes.cut and not detail:
                next_hop = attributes.next_hop
                kind = (
                    attributes.source,
                    attributes.communities,
                    attributes.scope,
                    next_hop,
                    attributes.clusters,
                    attributes.looped,
                )
                try:
                    splice = splices[kind]
                except KeyError:
                    selected = after.select(new, neighbor)
                    splice = splices[kind] = after.splice(attributes) if selected else None
                if splice:
                    try:
                        data = announce(splice.apply(attributes), next_hop, keys)
                    except Unsendable:
                        pass
                    else:
                        gained = 0 if old and before.select(old, neighbor) else len(keys)
                        found[number] = data, len(keys), (), gained, None
                        continue
        if one := difference(before, after, neighbor, change, resend):
            found[number] = one
    return found


def _one_by_one(
    view: View, held: Entry, wanted: Entry, keys: list[bytes], withdrawn: list[bytes], gained: int
) -> Difference:
    """Send the routes that can be sent, and withdraw what the others would have replaced."""
    messages, refused = [], {}
    for key in keys:
        try:
            messages.append(b"".join(_announce(view, path, [key]) for path in wanted))
        except Unsendable as why:
            refused[key] = why.with_traceback(None)
    withdrawn += _withdrawals(view, held, list(refused))
    return b"".join(messages), len(messages), withdrawn, gained, refused
