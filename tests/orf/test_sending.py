import pytest

from exabgp_orf.orf.sending import may_permit_more
from tests.engine.rig import config


def listed(*files):
    items = [f'{{ file = "f{n}", mode = "{mode}" }}' for n, (mode, _) in enumerate(files)]
    toml = f'[neighbor."192.0.2.1"]\norf-send = [{", ".join(items)}]'
    texts = {f"f{n}": text.replace("; ", "\n") for n, (_, text) in enumerate(files)}
    return config(toml, **texts).neighbor("192.0.2.1").orf_send[1]


@pytest.mark.parametrize(
    ("old", "new", "wider"),
    [
        ("10.0.0.0/8; 11.0.0.0/8", "11.0.0.0/8", False),
        ("10.0.0.0/8 le 24", "deny 10.1.0.0/16; 10.0.0.0/8 le 24", False),
        ("10.0.0.0/8", "10.0.0.0/8; 11.0.0.0/8", True),
        ("deny 10.1.0.0/16; 10.0.0.0/8 le 24", "10.0.0.0/8 le 24", True),
        ("deny 10.1.0.0/16; 10.0.0.0/8 le 24", "10.0.0.0/8 le 24; deny 10.1.0.0/16", True),
    ],
)
def test_only_fewer_permits_or_more_denies_are_sure_not_to_widen(old, new, wider):
    assert may_permit_more(listed(("permit", old)), listed(("permit", new))) is wider


@pytest.mark.parametrize(
    ("files", "lines"),
    [
        (
            [("permit", "10.0.0.0/8 le 24"), ("block", "10.1.0.0/16")],
            ["deny 10.1.0.0/16 le 32", "permit 10.0.0.0/8 le 24"],
        ),
        (
            [("block", "10.1.0.0/16"), ("block", "10.2.0.0/16; 10.1.0.0/16")],
            ["deny 10.1.0.0/16 le 32", "deny 10.2.0.0/16 le 32", "permit 0.0.0.0/0 le 32"],
        ),
        (
            [("permit", "10.0.0.0/8; deny 0.0.0.0/0 le 32"), ("permit", "11.0.0.0/8; 10.0.0.0/8")],
            ["permit 10.0.0.0/8", "permit 11.0.0.0/8"],
        ),
    ],
)
def test_files_of_one_family_make_one_list_with_blocks_first(files, lines):
    expected = [f"seq {5 * number} {line}" for number, line in enumerate(lines, 1)]
    assert [entry.text(1) for entry in listed(*files).entries] == expected
