"""A program that a test started: its log, its children, and its end."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lab.waiting import TIMEOUT, poll, wait_for


def installed(program, package):
    """The path of a program. Without it the test skips, except in CI."""
    path = shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin:/usr/lib/frr")
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"{program} is not installed; it is in Debian's package {package}")
    return path


def output(*command, again_after=None):
    """What a command prints. It must succeed, but has more tries at the error `again_after`."""
    command = [str(word) for word in command]
    for _ in range(5):
        done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
        if again_after is None or again_after not in done.stdout + done.stderr:
            break
    assert done.returncode == 0, f"{' '.join(command)}\n{done.stdout}{done.stderr}"
    return done.stdout


def _proc(pid, name):
    try:
        return Path(f"/proc/{pid}/{name}").read_text(errors="replace")
    except OSError:
        return ""


def _status(pid):
    """A process's state and its parent's id, or nothing if it has gone."""
    return _proc(pid, "stat").rpartition(")")[2].split()[:2]


def alive(pid):
    return _status(pid)[:1] not in ([], ["Z"])


def command_line(pid):
    return _proc(pid, "cmdline").split("\0")


def descendants(pid):
    """The living processes below `pid`."""
    children = {}
    for other in filter(str.isdigit, os.listdir("/proc")):
        if (status := _status(other)) and status[0] != "Z":
            children.setdefault(int(status[1]), []).append(int(other))
    found = [pid]
    for parent in found:
        found += children.get(parent, [])
    return found[1:]


def listening(address, port):
    """Asked of the kernel, since a trial connection would disturb a BGP daemon."""
    number = int.from_bytes(socket.inet_aton(address), sys.byteorder)
    return f" {number:08X}:{port:04X} 00000000:0000 0A " in Path("/proc/net/tcp").read_text()


class Process:
    def __init__(self, command, folder, env=None):
        self.folder = folder
        self.log_file = folder / "log"
        with self.log_file.open("ab") as log:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=env,
                start_new_session=True,
            )
        self.pid = self.popen.pid

    def log(self):
        """Everything written to stdout and stderr so far."""
        return self.log_file.read_text(errors="replace")

    def wait_log(self, text, times=1):
        wait_for(lambda: self.log().count(text) >= times, f"{text!r} in {self.folder.name}'s log")

    def running(self):
        return self.popen.poll() is None

    def signal(self, number):
        self.popen.send_signal(number)

    def wait_exit(self):
        """The exit status."""
        return self.popen.wait(TIMEOUT)

    def wait_listening(self, address, port):
        name = self.folder.name
        wait_for(lambda: listening(address, port) or not self.running(), f"{name} to listen")
        assert self.running(), f"{name} exited with {self.popen.returncode}:\n{self.log()}"

    def stop(self):
        """Send TERM as an operator would, then kill whatever is left, children included."""
        if self.running():
            below = descendants(self.pid)
            self.popen.terminate()
            poll(lambda: not self.running(), 5)
            self._kill([pid for pid in below if alive(pid)])

    def kill(self):
        """End it and everything below it at once."""
        if self.running():
            self._kill(descendants(self.pid))

    def _kill(self, below):
        self.popen.kill()
        for pid in below:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.popen.wait()
