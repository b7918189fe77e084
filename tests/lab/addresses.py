"""The lab's numbering plan."""

SERVER = "127.0.0.1"
LOCAL_AS = 65000

# Routers refuse a next hop in 127.0.0.0/8. Nothing is ever sent to these.
NEXT_HOP_4 = "198.18.0.1"
NEXT_HOP_6 = "2001:db8:ffff::1"


def identifier(address):
    """The BGP identifier of the node at `address`. They differ, so that a mix-up shows."""
    return "10." + address.partition(".")[2]


def next_hop_for(prefix):
    return NEXT_HOP_6 if ":" in prefix else NEXT_HOP_4
