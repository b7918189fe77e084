"""`python -m exabgp_orf`, which is how the plugin starts its helper."""

from .cli import main

main(prog_name="exabgp-orf")
