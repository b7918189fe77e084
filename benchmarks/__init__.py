"""The same work on exabgp-orf, FRR and BIRD, side by side on loopback: `python -m benchmarks`.

Each subject is started afresh for each work, as a route reflector with passive iBGP clients, and
is sent the same bytes. exabgp-orf runs through ExaBGP with the default settings of both; FRR has
its coalescing and advertisement timers at zero; BIRD is woken by a KEEPALIVE after 10 ms of
silence, as it otherwise sleeps with UPDATEs unsent. The table is seeded and shaped like the
Internet's: its prefix lengths, clustered addresses, and about ten routes to an attribute set, with
a few very large sets.

Everything is encoded beforehand. The clock starts before the first byte is sent, or before the TCP
connection for a client that joins, and while the subject is busy the clients only store and
timestamp what arrives. Once it is idle they replay those bytes and compare every prefix and
attribute with what they should hold. The time is the arrival of the chunk after which the slowest
client's table was right and stayed right. Bytes are those of the UPDATEs that clients received.
Memory is the peak resident size (VmHWM), summed over the subject's processes. With `--repeats`,
each figure is a median. The harness shares no code with the product.
"""
