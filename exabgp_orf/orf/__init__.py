"""Outbound Route Filters (RFC 5291, 5292): types, matching, receiving and sending."""
