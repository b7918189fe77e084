"""The sdist, the wheel and a git URL, installed outside the checkout as a user would."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest

from exabgp_orf import __version__
from exabgp_orf.cli import COMMANDS
from tests.lab.exabgp import SCRIPTS
from tests.lab.process import installed

ROOT = Path(__file__).parents[1]
SHIPPED = ["exabgp_orf", "etc", "docs", "tests", "benchmarks"]
TOP_FILES = [".gitignore", "Makefile", "README.md", "pyproject.toml"]
STRAYS = ["notes.txt", ".venv-test/ready", "etc/orf.sock", "exabgp_orf/__pycache__/old.pyc"]


def run(*command, cwd, **variables):
    env = {name: text for name, text in os.environ.items() if not name.startswith("GIT_")}
    env.pop("PYTHONPATH", None)
    done = subprocess.run(
        command, cwd=cwd, env=env | variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def copy_of_checkout(folder):
    for name in SHIPPED:
        junk = shutil.ignore_patterns("__pycache__", "*.sock", ".*_cache", ".hypothesis")
        shutil.copytree(ROOT / name, folder / name, ignore=junk)
    for name in TOP_FILES:
        shutil.copy(ROOT / name, folder)
    return folder


def install(folder, requirement):
    """A new environment with this run's version of ExaBGP. Returns its `exabgp-orf`."""
    run(sys.executable, "-m", "venv", folder, cwd=folder.parent)
    run(folder / "bin/pip", "install", requirement, f"exabgp=={version('exabgp')}", cwd=folder)
    return folder / "bin/exabgp-orf"


@pytest.mark.exabgp
def test_the_wheel_builds_from_a_clean_sdist_and_runs_outside_the_checkout(tmp_path):
    source = copy_of_checkout(tmp_path / "source")
    wanted = files_in(source)
    for name in STRAYS:
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).touch()
    # With no flags, `build` makes the sdist and then the wheel from that.
    run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=source)
    shutil.rmtree(source)

    with tarfile.open(tmp_path / f"exabgp_orf-{__version__}.tar.gz") as sdist:
        assert {name.partition("/")[2] for name in sdist.getnames()} == wanted | {"PKG-INFO"}
    wheel = tmp_path / f"exabgp_orf-{__version__}-py3-none-any.whl"
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    code = {name for name in wanted if name.startswith("exabgp_orf/")}
    assert names == code | {f"exabgp_orf/{name}" for name in wanted if name.startswith("etc/")}

    program = install(tmp_path / "venv", wheel)
    assert run(program, "--version", cwd="/") == f"exabgp-orf {__version__}\n"
    listed = run(program, "--help", cwd="/").partition("Commands:")[2]
    assert re.findall(r"^  (\S+)", listed, re.MULTILINE) == COMMANDS
    shown = run(program, "demo", cwd="/")
    assert f"ExaBGP {version('exabgp')} " in shown
    assert "router C   gets  announce flow" in shown


def test_the_demo_runs_when_installed_from_a_git_url(tmp_path):
    git, source = installed("git", "git"), copy_of_checkout(tmp_path / "source")
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "Everything"]):
        run(git, *words, cwd=source, GIT_CONFIG_GLOBAL=os.devnull)
    program = install(tmp_path / "venv", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    assert "router C   gets  announce flow" in run(program, "demo", cwd="/")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    shown = run(SCRIPTS / "exabgp-orf", command, "--help", cwd="/")
    assert f"exabgp-orf {command}" in shown.partition("Example")[2]


# How to make each shell complete the words `exabgp-orf $WORDS`, with no terminal.
COMPLETERS = {
    "bash": """
        {setup}
        COMP_WORDS=(exabgp-orf $WORDS) && COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        $(complete -p exabgp-orf | grep -o '_exabgp\\w*') exabgp-orf
        echo "${{COMPREPLY[@]}}"
    """,
    "zsh": """
        autoload -U compinit && compinit -u -D
        {setup}
        _describe() {{ print -r -- ${{(P)${{@[-2]}}}} ${{(P)${{@[-1]}}}} }}
        words=(exabgp-orf ${{=WORDS}}) && CURRENT=$#words
        $_comps[exabgp-orf] || true
    """,
    "fish": """
        {setup}
        complete --do-complete "exabgp-orf $WORDS"
    """,
}


@pytest.mark.parametrize("shell", COMPLETERS)
@pytest.mark.parametrize(("typed", "offered"), [("pre", "prefix-list"), ("run --con", "--config")])
def test_shell_completion_works_as_documented(tmp_path, shell, typed, offered):
    page = (ROOT / "docs/install.md").read_text()
    setup = re.search(rf"^.*_COMPLETE={shell}_source.*$", page, re.MULTILINE)[0]
    script = COMPLETERS[shell].format(setup=setup)
    variables = {"PATH": f"{SCRIPTS}:{os.defpath}", "HOME": str(tmp_path), "WORDS": typed}
    shown = run(installed(shell, shell), "-c", script, cwd=tmp_path, **variables)
    assert re.split(r"[\s:]", shown.strip())[0] == offered
