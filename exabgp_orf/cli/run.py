"""`exabgp-orf run`: ExaBGP with the plugin."""

import sys
from pathlib import Path

import click

from ..plugin.launch import run_exabgp
from ..plugin.versions import Unsupported
from .options import config_option


@click.command(
    "run", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}
)
@config_option
@click.argument("args", nargs=-1, required=True, type=click.UNPROCESSED)
def command(config: Path | None, args: tuple[str, ...]) -> None:
    """Run ExaBGP with the plugin, in place of `exabgp`.

    ARGS are ExaBGP's own, usually one exabgp.conf; -h lists them. The process, its environment
    and its signals are ExaBGP's too.

    \b
    Examples:
      exabgp-orf run exabgp.conf
      exabgp-orf run --config orf.toml exabgp.conf
      exabgp_log_level=DEBUG exabgp-orf run exabgp.conf
    """
    try:
        sys.exit(run_exabgp(config, list(args)))
    except Unsupported as error:
        raise click.ClickException(str(error)) from None
