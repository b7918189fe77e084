"""Bytes to values and back. This package imports nothing else of ours."""
