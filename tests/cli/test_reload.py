"""`exabgp-orf reload`: what changes on the wire, and what is reported."""

import json

import pytest

from tests.lab import barrier, eventually, neighbor
from tests.lab.attributes import route_target
from tests.lab.messages import RECEIVE
from tests.lab.nlri import IPV4

pytestmark = pytest.mark.exabgp

A, B = "127.0.0.2", "127.0.0.3"
TAGGED, PLAIN = "10.1.0.0/16", "10.2.0.0/16"
CLIENTS = '[reflector]\nclients = ["127.0.0.0/24"]\n'
POLICY = '[[policy.p]]\nmatch = ["target:65000:1"]\nthen = "reject"\n'
SENDING = f'{CLIENTS}[neighbor."{A}"]\norf-send = ["in.txt"]\n'
REST = "seq 99 permit 0.0.0.0/0 le 32\n"


def reflecting(lab, toml=CLIENTS, files=None, **a_options):
    exabgp = lab.exabgp([neighbor(A), neighbor(B)], toml, files=files)
    a, b = lab.speaker(A, **a_options), lab.speaker(B)
    a.announce(TAGGED, extended=[route_target(65000, 1)])
    a.announce(PLAIN)
    barrier(a, b)
    assert b.changes() == ([TAGGED, PLAIN], [])
    return exabgp, a, b


def reload(exabgp, toml=None, files=None):
    exabgp.write(toml=toml, files=files)
    return exabgp.json("reload")


@pytest.mark.parametrize(("kind", "holder"), [("import", A), ("export", B)])
def test_a_policy_sends_only_the_difference(lab, kind, holder):
    exabgp, a, b = reflecting(lab)
    outcome = reload(exabgp, f'{CLIENTS}[neighbor."{holder}"]\n{kind} = "p"\n{POLICY}')
    config = str(exabgp.toml_file)
    assert outcome == {"reloaded": True, "config": config, "waiting": [], "warnings": []}
    barrier(a, b)
    assert b.changes() == ([], [TAGGED])
    reload(exabgp, CLIENTS)
    barrier(a, b)
    assert (b.changes(), a.heard.refreshes, a.up, b.up) == (([TAGGED], []), [], True, True)


def test_an_unchanged_file_sends_nothing(lab):
    exabgp, a, b = reflecting(lab)
    assert exabgp.cli("reload").stdout == f"reloaded {exabgp.toml_file}\n"
    barrier(a, b)
    assert b.changes() == ([], [])


def test_roles_change_without_a_reset(lab):
    exabgp, a, b = reflecting(lab)
    reload(exabgp, f'[reflector]\nnon-clients = ["{A}", "{B}"]')
    eventually(b.routes, set())
    reload(exabgp, f'[reflector]\nnon-clients = ["{A}"]\nclients = ["{B}"]')
    barrier(a, b)
    assert (b.changes(), a.up, b.up) == (([TAGGED, PLAIN], [TAGGED, PLAIN]), True, True)


def test_neighbors_that_used_no_feature_are_taken_over(lab):
    exabgp = lab.exabgp([neighbor(A), neighbor(B, routes=["10.9.0.0/16"])])
    a, b = lab.speaker(A), lab.speaker(B)
    b.wait_end_of_rib()
    assert b.changes() == (["10.9.0.0/16"], [])
    assert reload(exabgp, CLIENTS)["waiting"] == []
    eventually(lambda: [len(one.heard.refreshes) for one in (a, b)], [1, 1])
    a.announce(PLAIN)
    barrier(a, b)
    assert (b.changes(), a.up, b.up) == (([PLAIN], []), True, True)


def test_an_edited_list_reaches_the_neighbor_and_the_table(lab):
    exabgp, a, b = reflecting(lab, SENDING, {"in.txt": REST}, orf=[IPV4], orf_mode=RECEIVE)
    reload(exabgp, files={"in.txt": f"seq 5 deny {TAGGED}\n{REST}"})
    eventually(b.routes, {PLAIN})
    eventually(lambda: [[e[2] for e in one.entries] for one in a.heard.refreshes], [[99], [5]])
    assert (b.changes(), a.up, b.up) == (([], [TAGGED]), True, True)


@pytest.mark.parametrize(
    ("toml", "files", "reason"),
    [
        (f'[reflector]\nclient = ["{A}"]', None, 'did you mean "clients"?'),
        ("[reflector", None, "write TOML"),
        (SENDING, {"in.txt": "10.0.0.0/8\n10.0.0.0/33\n"}, "in.txt:2: "),
    ],
)
def test_a_bad_file_changes_nothing(lab, toml, files, reason):
    exabgp, a, b = reflecting(lab)
    exabgp.write(toml=toml, files=files)
    done = exabgp.cli("reload", check=False)
    assert (done.returncode, done.stdout, reason in done.stderr) == (1, "", True)
    outcome = json.loads(exabgp.cli("reload", "--json", check=False).stdout)
    assert outcome == {"reloaded": False, "error": done.stderr.strip()}
    barrier(a, b)
    assert b.changes() == ([], [])


def test_a_change_that_needs_a_new_open_waits_for_it(lab):
    exabgp, a, _ = reflecting(lab, orf=[IPV4], orf_mode=RECEIVE)
    exabgp.write(toml=SENDING, files={"in.txt": REST})
    expected = f"{A}: waiting for it to reconnect, to apply the ORF capability"
    assert expected in exabgp.cli("reload").stdout
    assert (a.up, a.heard.refreshes) == (True, [])
    a.connect()
    eventually(lambda: [len(one.entries) for one in a.heard.refreshes], [1])
    assert exabgp.json("reload")["waiting"] == []
