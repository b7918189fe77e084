"""Starts that end at once: ExaBGP's own flags, and what `exabgp-orf run` refuses."""

import os
import pwd
import subprocess

import pytest

from tests.lab import neighbor
from tests.lab.exabgp import MAJOR_VERSION, SCRIPTS
from tests.lab.waiting import TIMEOUT

pytestmark = pytest.mark.exabgp

RUN = [SCRIPTS / "exabgp-orf", "run"]
VERSION, VALIDATE = ("version", "validate") if MAJOR_VERSION == 5 else ("--version", "--validate")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "exabgp.conf").write_text(neighbor("127.0.0.2", routes=["10.1.0.0/16"]))
    (tmp_path / "broken.conf").write_text("neighbor 127.0.0.2 {\nnonsense;\n}\n")

    def run(*command):
        env = {**os.environ, "PYTHONPATH": str(tmp_path), "exabgp_api_cli": "false"}
        env["exabgp_daemon_user"] = pwd.getpwuid(os.getuid()).pw_name
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=TIMEOUT
        )

    return run


def refusal(done):
    assert (done.returncode, done.stdout) == (1, "")
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize("flag", [VERSION, "-h"])
def test_flags_print_what_exabgp_prints(run, flag):
    ours, plain = run(*RUN, flag), run(SCRIPTS / "exabgp", flag)
    assert (ours.returncode, ours.stdout, ours.stderr) == (
        plain.returncode,
        plain.stdout,
        plain.stderr,
    )
    assert "exabgp" in (ours.stdout + ours.stderr).lower()


@pytest.mark.parametrize("file", ["exabgp.conf", "broken.conf"])
def test_validation_ends_as_exabgps_does(run, file):
    ours, plain = run(*RUN, VALIDATE, file), run(SCRIPTS / "exabgp", VALIDATE, file)
    assert (ours.returncode, ours.stderr) == (plain.returncode, plain.stderr)


@pytest.mark.parametrize(("target", "status"), [("192.0.2.7", 0), ("192.0.2", 1)])
def test_validation_knows_node_target(run, tmp_path, target, status):
    route = f"10.1.0.0/16 extended-community [ node-target:{target} ]"
    (tmp_path / "exabgp.conf").write_text(neighbor("127.0.0.2", routes=[route]))
    done = run(*RUN, VALIDATE, "exabgp.conf")
    assert done.returncode == status, done.stdout + done.stderr


def test_bad_orf_toml_stops_the_start_naming_file_and_key(run, tmp_path):
    (tmp_path / "bad.toml").write_text('[neighbor."127.0.0.2"]\norf-limit = "many"\n')
    message = refusal(run(*RUN, "--config", "bad.toml", "exabgp.conf"))
    assert "bad.toml" in message
    assert "orf-limit" in message


@pytest.mark.parametrize("version", ["4.2.20", "5.1.0", "6.0.0"])
def test_other_versions_of_exabgp_are_refused(run, tmp_path, version):
    info = tmp_path / f"exabgp-{version}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: exabgp\nVersion: {version}\n")
    message = refusal(run(*RUN, "exabgp.conf"))
    assert f"ExaBGP {version} is installed" in message
    assert "pip install" in message


def test_missing_hook_is_refused_by_name(run, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from exabgp.reactor.daemon import Daemon\ndel Daemon.drop_privileges\n"
    )
    assert "Daemon.drop_privileges" in refusal(run(*RUN, "exabgp.conf"))
