"""A strip's fault or cost stays its own, and the rules of the wires, on a fake clock."""

import pytest

from ledbridge.pixels.canvas import Canvas
from ledbridge.pixels.composer import Snapshot
from ledbridge.pixels.router import Layer, Route
from ledbridge.strips import link, plan, shares, strip
from ledbridge.strips.renderer import Phase
from tests.strips.rig import Rig, supply
from tests.strips.test_renderer import frames

KINDS = pytest.mark.parametrize("kind", ["spi", "plain", "board"])


def pair(kind="spi", main=None, **keys):
    rig = Rig(kind=kind)
    rig.reload(rig.plan("a", 0, main, **keys), rig.plan("b", 1, main, **keys)).show([9] * 90)
    rig.expects_bugs = True
    return rig.run(1)


def faults(rig):
    return [each.subject for each in rig.outlet.all_notices() if each.kind == "fault"]


def break_for(monkeypatch, owner, method, is_victim):
    whole = getattr(owner, method)

    def broken(self, *arguments):
        if is_victim(self):
            raise ZeroDivisionError("planted")
        return whole(self, *arguments)

    monkeypatch.setattr(owner, method, broken)


def visits(monkeypatch, rig, seconds, *events):
    seen = []
    break_for(monkeypatch, strip.Strip, "begin_turn", lambda each: seen.append(each.plan.name))
    break_for(monkeypatch, shares.Shares, "_note_wish", lambda _: seen.append("a share"))
    rig.run(seconds, *events)
    return seen


@pytest.mark.parametrize("pacing", ["fixed", "immediate"])
@pytest.mark.parametrize("main", [None, supply(limit=600, line=17, warm_up=0)], ids=bool)
@pytest.mark.parametrize("part", ["_next_chore", "render", "end_turn"])
def test_a_turn_that_raises_is_a_fault_of_that_strip_alone_until_it_works(
    monkeypatch, part, main, pacing
):
    rig = pair(main=main, pacing=pacing)
    break_for(monkeypatch, strip.Strip, part, lambda each: each.plan.name == "a")
    rig.run(2, *((tick / 50, lambda t=tick: rig.show([t + 1] * 90)) for tick in range(100)))
    assert (faults(rig), "planted" in rig.notices("a")) == (["a"], True)
    assert {frame[0] for frame in frames(rig.device(1), 1)} >= set(range(1, 101))
    assert rig.planner.outputs["a"].strip.link.errors in (4, 5)
    monkeypatch.undo()
    rig.run(0.6)
    assert (rig.device(0).levels, faults(rig)) == (bytes([100] * 3), [])


def test_a_broken_strip_is_still_blacked_at_the_end(monkeypatch):
    rig = pair()
    break_for(monkeypatch, strip.Strip, "render", lambda each: each.plan.name == "a")
    rig.run(0.2).stop()
    assert [each.levels for each in rig.devices.values()] == [bytes(3)] * 2


def test_a_strip_that_cannot_even_be_blacked_holds_up_no_stop(monkeypatch):
    rig = pair()
    break_for(monkeypatch, plan.Hardware, "encode", lambda each: each is rig.plans["a"].hardware)
    rig.stop()
    assert (rig.device(1).levels, rig.device(0).is_open) == (bytes(3), False)
    assert rig.elapsed < 1.1


def test_a_plan_that_cannot_be_taken_costs_the_rest_of_the_reload_nothing(monkeypatch):
    rig = pair()
    plans = [rig.plan("a", 0, brightness=0.5), rig.plan("b", 1, brightness=0.5)]
    monkeypatch.setattr(rig.planner.outputs["a"].strip.pipeline, "change", None)
    rig.reload(*plans).run(0.1)
    assert (faults(rig), rig.device(1).levels) == (["a"], b"\5\5\5")
    rig.run(0.5)
    assert (faults(rig), rig.device(0).levels) == ([], b"\5\5\5")


@pytest.mark.parametrize("part", ["share_out", "note_draws"])
def test_a_supply_that_raises_costs_only_its_own_strips(monkeypatch, part):
    rig = Rig()
    rig.expects_bugs = True
    rig.reload(rig.plan("a", 0, supply(limit=600)), rig.plan("b", 1)).run(1)
    break_for(monkeypatch, shares.Shares, part, bool)
    rig.run(1)
    assert (faults(rig), len(frames(rig.device(1), 1.001))) == (["a"], 60)


def test_an_exception_outside_any_turn_is_a_fault_and_ends_no_thread(monkeypatch):
    rig = pair()
    break_for(monkeypatch, strip.Strip, "deadline", bool)
    rig.run(0.5)
    assert faults(rig) == ["renderer"]
    monkeypatch.undo()
    rig.run(6)
    assert (faults(rig), len(frames(rig.device(0), 6.501))) == ([], 60)


def test_a_renderer_that_stalls_is_a_fault_until_it_goes_on(monkeypatch):
    rig = pair()
    break_for(monkeypatch, link.Link, "send", lambda _: monkeypatch.undo() or rig.sleep(7))
    seen = [faults(rig.run(seconds)) for seconds in (4.9, 0.3, 2)]
    assert seen == [[], ["renderer"], []]


def test_a_step_visits_only_the_strips_that_are_due_and_their_shares(monkeypatch):
    rig, main, still = Rig(), supply(limit=1e4), Canvas(1)
    still.publish(b"lit")
    route = Route.model_validate({"input": "a", "output": "b"})
    keys = {"supply": main, "pacing": "immediate"}
    resting = [rig.plan(f"r{n}", n, layers=[Layer(route, still, 1)], **keys) for n in range(1, 30)]
    rig.reload(rig.plan("a", **keys), *resting).run(0.1, (0.05, lambda: rig.show([99] * 3)))
    shows = [(tick / 50, lambda t=tick: rig.show([t + 1] * 3)) for tick in range(1, 21)]
    seen = visits(monkeypatch, rig.run(0.1), 0.5, *shows)
    assert set(seen) == {"a", "a share"}
    assert 20 <= seen.count("a") <= seen.count("a share") <= 45


@KINDS
def test_a_frame_that_goes_well_takes_one_step(kind):
    rig = pair(kind)
    before = rig.steps
    rig.run(1)
    assert rig.steps - before == 60


def test_only_an_spi_devices_first_frame_needs_its_worker_in_python():
    rig = pair()
    wire = rig.planner.outputs["a"].strip.link._wire
    wire._perform = wire._stir = None
    rig.run(1)
    assert len(frames(rig.device(0), 1.001)) == 60


@KINDS
def test_a_frame_that_the_relay_has_overtaken_is_not_written(kind):
    rig = Rig(kind=kind)
    rig.device().line = "GPIO17"
    rig.device().set("hangs in opening")
    rig.reload(rig.plan("a", supply=supply(line=17, off_after=0))).show(b"abc")
    rig.run(2).control("a", on=False)
    rig.run(1)
    assert not rig.closed["GPIO17"]
    rig.device().set("works")
    rig.run(1)
    assert (rig.device().writes, rig.device().is_open) == ([], False)


@pytest.mark.parametrize("kind", ["spi", "plain"])
def test_a_frame_that_may_have_torn_counts_against_the_supply(kind):
    rig, main = Rig(2800, kind=kind), supply(limit=600)
    rig.reload(rig.plan("a", 0, main, type="apa102", pixels=1400), rig.plan("b", 1, main))
    rig.run(1.01).device(0).set("tears")
    rig.show([255] * 30 + [0] * 8370)
    rig.run(0.3).device(0).set("fails")
    rig.show([0] * 30 + [255] * 3 + [0] * 8367)
    rig.run(2)
    assert rig.device(1).milliamps < 1


@KINDS
def test_a_worker_ends_with_its_device(kind):
    rig = pair(kind)
    rig.reload(rig.plans["b"]).run(0.1)
    assert [not each.dead for each in rig.threads] == [True, False, True]


def test_a_line_that_hangs_is_a_fault_of_its_supply_and_holds_up_no_frame():
    rig = Rig()
    rig.line_mode = "hangs"
    rig.reload(rig.plan("a", 0, supply(line=17)), rig.plan("b", 1)).show([9] * 90)
    rig.run(2)
    assert (faults_of_relay(rig), len(rig.device(1).writes)) == (True, 121)
    rig.line_mode = "works"
    rig.run(1)
    assert (faults_of_relay(rig), rig.device(0).levels) == (False, b"\t\t\t")


def faults_of_relay(rig):
    return "hangs" in (rig.outlet.relay_of("main").problem or "")


def test_after_darken_the_renderer_ends_by_itself_and_takes_no_more_plans():
    rig = Rig()
    rig.device(1).set("hangs")
    rig.reload(*(rig.plan(name, bus, supply(line=17)) for bus, name in enumerate("ab")))
    rig.show([9] * 90)
    rig.run(2).outlet.darken()
    rig.reload(rig.plan("a", 0)).control("a", brightness=0.5)
    rig.run(0.1)
    assert (rig.device(0).levels, rig.closed["GPIO17"]) == (bytes(3), True)
    rig.run(3)
    assert (rig.renderer.phase, rig.closed["GPIO17"]) == (Phase.STOPPED, False)


def test_a_strip_has_not_been_tried_until_its_first_frame_is_on_its_way():
    rig = Rig()
    rig.reload(plan := rig.plan())
    strip = rig.planner.outputs["strip"].strip
    strip.adopt(plan, rig.now())
    began = strip.begin_turn(Snapshot(), rig.now())
    assert began
    assert not strip.tried
