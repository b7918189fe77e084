"""A reflector with a table in it, and clients with filters."""

from tests.engine.rig import Rig
from tests.faults.scene import announcements
from tests.lab.nlri import IPV4
from tests.lab.orf import add, orf

TOML = '[reflector]\nclients = ["127.0.0.0/24"]\n'


def loaded(toml=TOML, routes=5000):
    rig = Rig(toml)
    feeder = rig.connect("127.0.0.2")
    feeder.send(announcements(routes))
    rig.settle()
    return rig, feeder


def with_ten_filters(rig):
    routers = [rig.connect(f"127.0.0.{number}", orf=[IPV4]) for number in range(3, 13)]
    for number, router in enumerate(routers, 3):
        router.send(orf(IPV4, add(5, f"permit 16.{number}.0.0/16 le 24")))
    rig.settle()
    return routers
