from hypothesis import given
from hypothesis import strategies as st

from exabgp_orf.wire import as4
from exabgp_orf.wire import attributes as attr

ASNS = st.lists(st.sampled_from([1, 65000, 65536, 4200000000]), min_size=1, max_size=5).map(tuple)


def fields(path, size):
    return {attr.AS_PATH: (attr.WELL_KNOWN, attr.pack_as_path(path, size))}


@given(
    st.lists(st.tuples(st.sampled_from([attr.AS_SET, attr.AS_SEQUENCE]), ASNS), max_size=3), ASNS
)
def test_a_path_survives_a_two_octet_speaker(path, aggregator):
    original = fields(path, 4) | {attr.AGGREGATOR: (0xC0, aggregator[0].to_bytes(4) + b"\1\2\3\4")}
    travelling = dict(original)
    as4.narrow(travelling)
    assert len(travelling[attr.AGGREGATOR][1]) == 6
    assert as4.widen(travelling, 2) == path
    assert travelling == original


def test_what_an_old_speaker_prepended_stays_in_front():
    received = fields([(2, (64500, attr.AS_TRANS, 64501))], 2)
    received[attr.AS4_PATH] = (0xC0, attr.pack_as_path([(2, (4200000000, 64501))]))
    assert as4.widen(received, 2) == [(2, (64500, 4200000000, 64501))]


def test_an_as4_path_longer_than_the_path_is_ignored():
    received = fields([(2, (64500,))], 2)
    received[attr.AS4_PATH] = (0xC0, attr.pack_as_path([(2, (4200000000, 64501))]))
    assert as4.widen(received, 2) == [(2, (64500,))]
