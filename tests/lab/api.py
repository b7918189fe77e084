"""An ExaBGP API process that a test speaks through."""

import json
import os
import select

from tests.lab.markers import is_marker
from tests.lab.nlri import IPV4
from tests.lab.waiting import TIMEOUT, wait_for

# One cat ends with ExaBGP and the other with the test. Any user can run a shell script.
RELAY = """#!/bin/sh
exec 3<&0
cat <&3 >> {folder}/api.out &
exec cat {folder}/api.in
"""


class Api:
    def __init__(self, folder):
        script = folder / "api.sh"
        script.write_text(RELAY.format(folder=folder))
        script.chmod(0o755)
        self.process_block = f"process lab {{\nrun {script};\nencoder json;\n}}\n"
        self._heard = folder / "api.out"
        self._heard.touch()
        os.mkfifo(folder / "api.in")
        self._pipe = os.open(folder / "api.in", os.O_RDWR | os.O_NONBLOCK)

    def close(self):
        os.close(self._pipe)

    def send(self, *commands):
        """Write commands without waiting for their answers."""
        data = memoryview("".join(f"{command}\n" for command in commands).encode())
        while data:
            assert select.select([], [self._pipe], [], TIMEOUT)[1], "ExaBGP reads no commands"
            data = data[os.write(self._pipe, data) :]

    def command(self, *commands):
        """Write commands, and wait for ExaBGP to answer each with `done`."""
        before = len(self.answers())
        self.send(*commands)
        wait_for(lambda: len(self.answers()) >= before + len(commands), "ExaBGP to answer")
        assert set(self.answers()[before:]) <= {"done"}, f"ExaBGP refused one of {commands[:5]}"

    def lines(self):
        """Every whole line that ExaBGP has written to the process."""
        return self._heard.read_text().split("\n")[:-1]

    def answers(self):
        return [line for line in self.lines() if line in ("done", "error")]

    def events(self, kind=None):
        """The JSON events so far, or those of one type, such as `update` or `state`."""
        events = [json.loads(line) for line in self.lines() if line.startswith("{")]
        return [event for event in events if kind in (None, event.get("type"))]

    def routes(self, family=IPV4, neighbor=None):
        """What the received updates add up to: prefixes, or ExaBGP's text for FlowSpec rules."""
        return {name for name in self._held(family, neighbor) if not is_marker(name)}

    def markers(self):
        held = self._held(IPV4, None) | self._held("ipv6 unicast", None)
        return set(filter(is_marker, held))

    def _held(self, family, neighbor):
        tables = {}
        for event in self.events():
            about = event.get("neighbor", {})
            table = tables.setdefault(about.get("address", {}).get("peer"), set())
            if about.get("state") == "down":
                table.clear()
            if about.get("direction") == "receive":
                update = about.get("message", {}).get("update", {})
                table -= _names(update.get("withdraw", {}).get(family, []))
                for announced in update.get("announce", {}).get(family, {}).values():
                    table |= _names(announced)
        return set().union(*(table for peer, table in tables.items() if neighbor in (None, peer)))


def _names(nlris):
    return {nlri.get("nlri") or nlri.get("string") or nlri["raw"] for nlri in nlris}
