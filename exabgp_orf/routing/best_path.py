"""Best-path selection: RFC 4271 section 9.1.2.2 and RFC 4456 section 9, without IGP cost."""

from collections.abc import Sequence

from ..wire import as4
from ..wire import attributes as attr
from .path import Attributes, Path, Rank

STEPS = (
    "LOCAL_PREF",
    "AS_PATH length",
    "ORIGIN",
    "MULTI_EXIT_DISC",
    "external before internal",
    "BGP identifier",
    "CLUSTER_LIST length",
    "neighbor address",
    "path identifier",
)
_MED_STEP = STEPS.index("MULTI_EXIT_DISC")


def _rank(attributes: Attributes) -> Rank:
    fields = attr.split_attributes(attributes.data)
    as_path = as4.without_confederations(attr.as_path_segments(fields[attr.AS_PATH][1]))
    attributes.rank = Rank(
        local_pref=int.from_bytes(fields[attr.LOCAL_PREF][1]),
        as_path_length=attr.as_path_length(as_path),
        origin=fields[attr.ORIGIN][1][0],
        neighbor_as=as_path[0][1][0] if as_path and as_path[0][0] == attr.AS_SEQUENCE else 0,
        med=int.from_bytes(attr.value_of(fields, attr.MED)),
        originator=attr.value_of(fields, attr.ORIGINATOR_ID) or attributes.source.identifier,
    )
    return attributes.rank


def _score(path: Path, generation: int) -> tuple[int, tuple[int | bytes, ...]]:
    """The neighboring AS, and a value for each of STEPS, of which the lowest wins."""
    attributes, path_id, _ = path
    local_pref, length, origin, neighbor_as, med, originator = attributes.rank or _rank(attributes)
    imported = attributes.imported(generation)
    if imported and imported.local_pref is not None:
        local_pref = imported.local_pref
    source = attributes.source
    tie_breaks = (originator, len(attributes.clusters), source.order, path_id)
    return neighbor_as, (-local_pref, length, origin, med, not source.external, *tie_breaks)


def best_path(paths: Sequence[Path], generation: int) -> Path:
    """MED compares only within a neighboring AS: find each AS's best, then the best of those.

    That is the RFC's elimination, and does not depend on the order in which paths came.
    """
    leaders: dict[int, tuple[tuple[int | bytes, ...], Path]] = {}
    for path in paths:
        neighbor_as, score = _score(path, generation)
        if neighbor_as not in leaders or score < leaders[neighbor_as][0]:
            leaders[neighbor_as] = (score, path)
    return min(leaders.values(), key=lambda one: one[0][:_MED_STEP] + one[0][_MED_STEP + 1 :])[1]


def deciding_step(loser: Path, paths: Sequence[Path], generation: int) -> str:
    """The step at which `loser` drops out of the contest among `paths`."""
    scores = {path: _score(path, generation) for path in paths}
    for step, name in enumerate(STEPS):
        scores = {
            path: (asn, score)
            for path, (asn, score) in scores.items()
            if not any(
                other[step:][:1] < score[step:][:1] and (step != _MED_STEP or other_asn == asn)
                for other_asn, other in scores.values()
            )
        }
        if loser not in scores:
            return name
    return "order of arrival"
