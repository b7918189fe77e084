"""`exabgp-orf demo`: the whole product on loopback, without root and without a router."""

import signal

import click

from ..plugin.versions import Unsupported, installed_version
from .demonstration import Failed
from .demonstration.server import Server
from .demonstration.story import tell


@click.command("demo")
def command() -> None:
    """Show ORF and Node Target steering at work, on loopback.

    Starts ExaBGP with the plugin, connects built-in routers to it, and prints what reaches them.
    It needs no root, and leaves nothing behind. Exits with 1 if the wrong routes arrive.

    \b
    Example:
      exabgp-orf demo
    """
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that ExaBGP is stopped, as after a ^C
        signal.signal(number, signal.default_int_handler)
    server = Server()
    try:
        with server.running():
            click.echo(f"Starting ExaBGP {installed_version()} with the plugin, on loopback.")
            tell(server)
    except Unsupported as error:
        raise click.ClickException(str(error)) from None
    except Failed as error:
        if server.log:
            click.echo(f"\nExaBGP's log:\n{server.log}", err=True)
        raise click.ClickException(str(error)) from None
    click.echo("\nEach router got what was meant for it, and nothing else.")
