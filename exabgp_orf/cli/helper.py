"""`exabgp-orf helper`: the core as a process of unmodified ExaBGP, or as a filter in a pipe."""

import sys
from pathlib import Path

import click

from ..helper.plugin_dialect import serve_plugin
from .options import config_option


@click.command("helper")
@config_option
@click.option("--plugin", is_flag=True, hidden=True)
def command(config: Path | None, plugin: bool) -> None:
    """Read ExaBGP's JSON events, and write its text commands."""
    if plugin:
        sys.exit(serve_plugin())
