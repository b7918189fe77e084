"""ExaBGP with the plugin, kept apart from any other ExaBGP on the machine and from its settings."""

import os
import pwd
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...plugin.versions import major_version
from . import PATIENCE, Failed

_PACKAGE = Path(__file__).parents[2]
# A wheel has etc/ inside the package, and a checkout has it alongside.
ETC = _PACKAGE / "etc" if (_PACKAGE / "etc").is_dir() else _PACKAGE.parent / "etc"

ADDRESS = "127.0.0.1"
_MAX_TEMP_PATH = 70  # leaves room for our folder and the control socket in a sockaddr_un


def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    fits = len(os.fsencode(tempfile.gettempdir())) <= _MAX_TEMP_PATH
    return tempfile.TemporaryDirectory(prefix="orf-demo-", dir=None if fits else "/tmp")


def _environment(env_file: Path, port: int) -> dict[str, str]:
    kept = {name: text for name, text in os.environ.items() if name[:6].lower() != "exabgp"}
    with suppress(KeyError):  # root would become `nobody`, who may be unable to read our files
        kept["exabgp_daemon_user"] = pwd.getpwuid(os.getuid()).pw_name
    return kept | {
        "EXABGP_ENVFILE": str(env_file),
        "PYTHONUNBUFFERED": "1",
        "exabgp_api_cli": "false",
        "exabgp_tcp_bind": ADDRESS,
        "exabgp_tcp_port": str(port),
    }


class Server:
    def __init__(self) -> None:
        self.log = ""  # all that ExaBGP and the helper wrote, once they have ended

    @contextmanager
    def running(self) -> Iterator[None]:
        """Raises Failed and Unsupported."""
        with ExitStack() as cleanup:
            try:
                # While this is bound nobody else is given the port, yet ExaBGP can listen on it.
                claim = cleanup.enter_context(socket.socket())
                claim.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                claim.bind((ADDRESS, 0))
                self._port: int = claim.getsockname()[1]
                self._process = self._start(Path(cleanup.enter_context(_temporary_folder())))
            except OSError as error:
                raise Failed(f"cannot start ExaBGP: {error}") from None
            cleanup.callback(self._stop)
            yield

    def _start(self, folder: Path) -> subprocess.Popen[bytes]:
        conf, toml = (shutil.copy(ETC / name, folder) for name in ("exabgp.conf", "orf.toml"))
        env_file = folder / "exabgp.env"  # empty, in place of the machine's
        env_file.touch()
        flags = ["--env", str(env_file)] if major_version() == 4 else []
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "exabgp_orf", "run", "--config", toml, *flags, conf],
            env=_environment(env_file, self._port),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def _stop(self) -> None:
        """The helper shares the pipe, so the log ends only when both processes have."""
        for end in (self._process.terminate, self._process.kill):
            end()
            with suppress(subprocess.TimeoutExpired):
                self.log = self._process.communicate(timeout=5)[0].decode(errors="replace")
                return

    def routes(self) -> list[str]:
        """The static routes of exabgp.conf."""
        return re.findall(r"^\s*route (\S+)", (ETC / "exabgp.conf").read_text(), re.MULTILINE)

    def connect(self, source: str) -> socket.socket:
        """A connection from that address, as soon as ExaBGP listens. Raises Failed."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            if self._process.poll() is not None:
                raise Failed(f"ExaBGP exited with status {self._process.returncode}")
            try:
                return socket.create_connection((ADDRESS, self._port), PATIENCE, (source, 0))
            except ConnectionRefusedError:
                time.sleep(0.02)
            except OSError as error:
                raise Failed(f"cannot connect from {source}: {error}") from None
        raise Failed(f"ExaBGP is not listening after {PATIENCE} s")
