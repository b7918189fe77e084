"""Outbound Route Filters, route reflection and Node Target steering for ExaBGP."""

__version__ = "0.1.0"
