from twisted.internet.task import Clock

from ledbridge.monitor import Monitor
from ledbridge.strips.outlet import Outlet
from tests.bench import Fake


def test_a_stalled_reactor_is_reported_for_long_enough_to_be_seen():
    monitor = Monitor(clock := Clock(), Outlet(clock))
    monitor.watch([])
    clock.pump([0.21] * 9 + [0.7])
    assert monitor.problems() == []
    clock.advance(1.1)
    clock.pump([0.21] * 20)
    assert "stalled for 1.1 s" in monitor.problems()[0]
    clock.pump([0.21] * 5)
    assert monitor.problems() == []


def test_a_rate_follows_its_counter_and_falls_to_zero():
    rig = Fake("udp", pixels=1)
    monitor = Monitor(rig.clock, Outlet(rig.clock))
    monitor.watch([rig.input])
    for _ in range(100):
        rig.send(b"abc")
        rig.wait(0.04)
    assert round(monitor.rate(rig.input, "packets")) == 25
    rig.wait(4)
    assert monitor.rate(rig.input, "packets") == 0
