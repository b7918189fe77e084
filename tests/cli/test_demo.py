"""`exabgp-orf demo`: what it shows, what it leaves behind, and that it can fail."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lab import wait_for
from tests.lab.exabgp import SCRIPTS
from tests.lab.process import alive, descendants

pytestmark = pytest.mark.exabgp

ETC = Path(__file__).parents[2] / "etc"
DEMO = [SCRIPTS / "exabgp-orf", "demo"]
WITH_OTHER_FILES = """
import pathlib, sys
from exabgp_orf.cli import main
from exabgp_orf.cli.demonstration import server
server.ETC = pathlib.Path(sys.argv[1])
main(["demo"])
"""
TRAFFIC = """\
router A gets End-of-RIB ipv4 flow
router A sends ORF add seq 10 permit 192.0.2.0/24 le 25
router A gets announce 192.0.2.0/24
router A gets announce 192.0.2.0/25
router A gets End-of-RIB ipv4 unicast
router A sends ORF add seq 20 permit 198.51.100.0/24
router A gets announce 198.51.100.0/24
router A sends ORF add seq 5 deny 192.0.2.0/25
router A gets withdraw 192.0.2.0/25
router A sends ORF remove seq 10 permit 192.0.2.0/24 le 25
router A gets withdraw 192.0.2.0/24
controller sends announce flow 203.0.113.9/32 discard node-target:10.0.0.12
router A gets nothing
router B gets announce flow 203.0.113.9/32 discard node-target:10.0.0.12
router C gets nothing
controller sends announce flow 203.0.113.9/32 discard node-target:10.0.0.13
router A gets nothing
router B gets withdraw flow 203.0.113.9/32
router C gets announce flow 203.0.113.9/32 discard node-target:10.0.0.13
""".splitlines()


def start(lab, command=DEMO, **variables):
    """The demo in a folder of its own, which is its temporary folder too. PATH lacks the venv."""
    folder = lab.new_folder("demo")
    env = {**os.environ, "PATH": os.defpath, "TMPDIR": str(folder), **variables}
    return lab.start(command, folder, env)


def traffic(demo):
    lines = [line.split() for line in demo.log().splitlines() if line.startswith(" ")]
    return [" ".join(words) for words in lines if {"gets", "sends"} & set(words)]


def left_behind(demo):
    """Files in its folder, and processes in its session."""
    found = [path.name for path in demo.folder.iterdir() if path != demo.log_file]
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        try:
            found += [pid] if os.getsid(pid) == demo.pid and alive(pid) else []
        except ProcessLookupError:
            continue
    return found


def test_two_at_once_each_tell_the_whole_story_and_leave_nothing(lab):
    for demo in [start(lab), start(lab)]:
        assert demo.wait_exit() == 0, demo.log()
        assert traffic(demo) == TRAFFIC
        assert max(map(len, demo.log().splitlines())) <= 80
        assert left_behind(demo) == []


def test_the_users_own_exabgp_settings_play_no_part(lab):
    env_file = lab.folder / "exabgp.env"
    env_file.write_text(f"[exabgp.daemon]\ndaemonize = true\npid = '{lab.folder}/pid'\n")
    settings = {
        "EXABGP_ENVFILE": str(env_file),
        "exabgp.tcp.port": str(lab.port),
        "exabgp.tcp.bind": "127.0.0.99",
        "exabgp_cli_pipe": str(lab.folder),
        "exabgp_daemon_user": "no-such-user",
        "exabgp_log_level": "no-such-level",
    }
    demo = start(lab, **settings)
    assert demo.wait_exit() == 0, demo.log()
    assert not (lab.folder / "pid").exists()


def test_a_temporary_folder_too_deep_for_a_socket_is_no_obstacle(lab):
    deep = lab.new_folder("d" * 110)
    demo = start(lab, TMPDIR=str(deep))
    assert demo.wait_exit() == 0, demo.log()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_demo_leaves_nothing(lab, number):
    # pytest may have been started with SIGINT ignored, which a child would inherit.
    script = "import signal; signal.signal(2, signal.default_int_handler)" + WITH_OTHER_FILES
    demo = start(lab, [sys.executable, "-c", script, ETC])
    demo.wait_log("Starting ExaBGP")
    exabgp = descendants(demo.pid)[0]
    os.kill(exabgp, signal.SIGSTOP)  # so that the demo cannot finish first
    demo.signal(number)
    os.kill(exabgp, signal.SIGCONT)
    assert demo.wait_exit() == 1
    wait_for(lambda: left_behind(demo) == [], "the demo's processes to end")
    assert "Traceback" not in demo.log()


@pytest.mark.parametrize(
    ("setting", "shown", "error"),
    [
        (
            "orf-receive = false",
            "announce 192.0.2.0/24",
            "router A should get End-of-RIB ipv4 flow, but got announce",
        ),
        (
            'node-target = "all"',
            "router C   gets  announce flow",
            "router A should get nothing, but got announce flow 203.0.113.9/32",
        ),
        ("orf-limit = 1", "ORF add seq 20", "the session of router A with NOTIFICATION 6/8"),
        ("no-such-key = 1", "no-such-key", "ExaBGP exited with status 1"),
    ],
    ids=["no filtering", "no steering", "session ended", "no start"],
)
def test_a_wrong_outcome_exits_with_1_and_exabgps_log(lab, setting, shown, error):
    etc = lab.new_folder("etc")
    shutil.copy(ETC / "exabgp.conf", etc)
    toml = (ETC / "orf.toml").read_text()
    (etc / "orf.toml").write_text(f'{toml}\n[neighbor."127.0.0.0/24"]\n{setting}\n')
    demo = start(lab, [sys.executable, "-c", WITH_OTHER_FILES, etc])
    assert demo.wait_exit() == 1
    assert shown in demo.log()
    assert "ExaBGP's log:" in demo.log()
    assert error in demo.log().splitlines()[-1]
    assert left_behind(demo) == []


def test_a_closed_pipe_ends_it_quietly(lab):
    folder, pipe = lab.new_folder("demo"), subprocess.PIPE
    env = {**os.environ, "TMPDIR": str(folder)}
    with subprocess.Popen(DEMO, stdout=pipe, stderr=pipe, env=env) as demo:
        demo.stdout.close()
        assert demo.stderr.read() == b""
    assert list(folder.iterdir()) == []
