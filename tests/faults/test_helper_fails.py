"""The helper dies or hangs, or ExaBGP dies."""

import os
import signal

import pytest

from tests.faults.scene import FEEDER, FIRST, REFLECTOR, UNLISTED, reflector
from tests.lab import barrier, eventually, neighbor, wait_for
from tests.lab.nlri import IPV4
from tests.lab.orf import add, orf
from tests.lab.process import alive, descendants

RESET = (6, 4)


def filtered(lab):
    router = lab.speaker(FIRST, orf=[IPV4])
    router.send(orf(IPV4, add(5, "permit 10.0.0.0/8 le 24")))
    return router


@pytest.mark.parametrize(
    ("fault", "logged"), [(signal.SIGKILL, "has died"), (signal.SIGSTOP, "has stopped answering")]
)
def test_only_sessions_that_the_helper_held_are_reset(lab, fault, logged):
    exabgp = reflector(lab)
    feeder, router, plain = lab.speaker(FEEDER), filtered(lab), lab.speaker(UNLISTED, hold_time=3)
    feeder.announce("10.1.0.0/16", "10.2.0.0/16", "11.0.0.0/8")
    eventually(router.routes, {"10.1.0.0/16", "10.2.0.0/16"})
    helper = exabgp.helper_pid()

    os.kill(helper, fault)
    exabgp.announce("198.51.100.0/24")
    eventually(plain.routes, {"203.0.113.0/24", "198.51.100.0/24"})
    assert (feeder.wait_closed(), router.wait_closed()) == (RESET, RESET)
    exabgp.wait_log(f"the helper {logged}; resetting 2 sessions")
    assert "11.0.0.0/8" not in {event.key for event in router.news()}

    feeder, router = lab.speaker(FEEDER), filtered(lab)
    feeder.announce("10.2.0.0/16", "11.0.0.0/8")
    eventually(router.routes, {"10.2.0.0/16"})
    assert plain.up and exabgp.process.running()
    assert exabgp.helper_pid() != helper and not os.path.exists(f"/proc/{helper}")


def test_restarts_back_off_and_keep_the_last_good_configuration(lab):
    exabgp = reflector(lab, '[neighbor."127.0.0.0/29"]\nmax-routes = 1')
    lab.speaker(FEEDER)
    exabgp.reload(toml=REFLECTOR)
    exabgp.wait_log("reloaded ")
    exabgp.write(toml="this is not TOML")
    for delay in ("0.25", "0.5", "1"):
        os.kill(wait_for(exabgp.helper_pid, "a helper"), signal.SIGKILL)
        exabgp.wait_log(f"restarting it in {delay} s")

    feeder, client = lab.speaker(FEEDER), lab.speaker(FIRST)
    feeder.announce("10.1.0.0/16", "10.2.0.0/16")
    barrier(feeder, client)
    assert client.routes() == {"10.1.0.0/16", "10.2.0.0/16"}


@pytest.mark.skipif(os.getuid() != 0, reason="only root can drop privileges")
def test_the_helper_runs_and_restarts_as_the_user_that_exabgp_became(lab):
    routes = ["10.1.0.0/16", "11.0.0.0/8"]
    exabgp = lab.exabgp(neighbor(FIRST, routes=routes), env={"exabgp_daemon_user": "nobody"})
    for _ in range(2):
        router = filtered(lab)
        router.wait_end_of_rib()
        assert router.routes() == {"10.1.0.0/16"}
        (helper,) = descendants(exabgp.pid)
        with open(f"/proc/{helper}/status") as status:
            assert "Uid:\t65534\t65534\t65534" in status.read()
        assert exabgp.json("show", "neighbors")
        os.kill(helper, signal.SIGKILL)
        assert router.wait_closed() == RESET


def test_the_helper_exits_when_exabgp_dies(lab):
    exabgp = reflector(lab)
    lab.speaker(FEEDER)
    helper, children = exabgp.helper_pid(), descendants(exabgp.pid)
    exabgp.signal(signal.SIGKILL)
    try:
        wait_for(lambda: not alive(helper), "the helper to exit")
    finally:
        for pid in filter(alive, children):
            os.kill(pid, signal.SIGKILL)
