"""Agents on the paper's ideal grid: entering, looking, moving, settling and failing."""

from collections.abc import Callable
from random import Random

from slugswarm.coverage.dual_layer import Dltt, DualLayer
from slugswarm.coverage.model import WALL, Hail, Move, Rule, Settle, Signal, View
from slugswarm.envs.faults.deaths import BeaconDeaths
from slugswarm.envs.faults.misreads import Misreads
from slugswarm.envs.grid.board import OUTSIDE, Agent, Site, lay_out
from slugswarm.envs.grid.moves import (
    calls_heard,
    destination,
    has_room,
    settles_on_entry,
    true_view,
)
from slugswarm.envs.grid.scheduler import Scheduler
from slugswarm.envs.referee.mission import Phase
from slugswarm.envs.settings.rules import RULES
from slugswarm.envs.settings.schema import Settings
from slugswarm.worlds.plan import FloorPlan

#: Called with an event's kind, its agent, and any detail.
Reporter = Callable[[str, Agent, str], None]


class Swarm:
    """Runs the agents step by step. It judges nothing but whether the doors show closed."""

    def __init__(
        self,
        settings: Settings,
        plan: FloorPlan,
        make_rule: Callable[[Random], Rule],
        report: Reporter,
    ) -> None:
        self._settings, self._make_rule, self._report = settings, make_rule, report
        self._rng = Random(f"grid {settings.seed}")
        self._rule_rng = Random(f"rules {settings.seed}")
        self._misreads = Misreads(settings.faults, settings.seed)
        self.deaths = BeaconDeaths(settings.faults.beacon_deaths, plan.cells, settings.seed)
        self.clock = Scheduler(settings.grid, self._rng)
        self._sites = lay_out(plan)
        self.doors = [site for site in self._sites if site.is_door]
        self.agents: list[Agent] = []
        self.flyers: dict[int, Agent] = {}  # by number, as are the beacons
        self.beacons: dict[int, Agent] = {}
        self.closed = self._closed_doors = 0
        self.recovering = False
        self.recovered = 0
        self._admitting: list[Site] = []  # doors that have let nobody in during this interval
        self._mid_step = False
        # Only our own rules are known to do the same thing on the same view. A user's subclass
        # may count looks or toss coins, and so may the eyes, so then everyone wakes every step.
        sample = make_rule(Random(0))
        self._carries_calls = sample.uses_hails
        # The paper's rules stay awake under errors that repeat too, which keeps their seeds.
        fickle = self._misreads.random if sample.uses_hails else self._misreads.active
        self._may_sleep = make_rule in RULES.values() and not fickle
        self._heeds_flyer_above = isinstance(sample, DualLayer)
        self._heeds_flyer_beside = isinstance(sample, Dltt)

    @property
    def terminated(self) -> bool:
        return self._closed_doors == len(self.doors)

    def step(self) -> None:
        """Run to the end of this time step, or to termination if that comes first."""
        if not self._mid_step:
            self._begin_step()
        self._mid_step = True
        while self.recovering or not self.terminated:
            if self._admitting and self._admit():
                continue  # the newcomer may have settled closed, which ends a one-cell world
            if not (batch := self.clock.next_batch()):
                self._mid_step = False
                return
            self._wake(batch)

    def begin_recovery(self) -> None:
        """Let nobody else in, and take out each flyer that wakes over a door."""
        self.recovering, self._admitting = True, []
        for door in self.doors:
            if door.flyer:
                self.clock.rouse(door.flyer)

    def _begin_step(self) -> None:
        faults = self._settings.faults
        if faults.mobile_crash or faults.displace or faults.corrupt:
            for flyer in list(self.flyers.values()):
                self._maybe_fail(flyer)
        if not self.recovering and self.clock.step % self._settings.entry_interval == 0:
            self._admitting = list(self.doors)

    def _admit(self) -> bool:
        """Let an agent in at each door that is due one and is vacant. Say whether any door was."""
        vacant = [door for door in self._admitting if not door.flyer]
        for door in vacant:
            self._admitting.remove(door)
            if not 0 < self._settings.faults.stock <= len(self.agents):
                self._enter(door)
        return bool(vacant)

    def _enter(self, door: Site) -> None:
        agent = Agent(len(self.agents), self._make_rule(self._rule_rng), door, self.clock.time)
        self.agents.append(agent)
        self.flyers[agent.number] = agent
        self._report("enter", agent, "")
        if not door.beacon:  # the first through a door settles at once
            action = agent.rule.mobile(self._look(agent))
            if action and settles_on_entry(action):
                self._act(agent, action)
                return
        self._set_flyer(door, agent)

    def _look(self, agent: Agent) -> View:
        site, is_beacon = agent.site, agent.signal is not None
        if not self._misreads.active:
            return true_view(site, is_beacon, agent.at_door, self._carries_calls)
        read, index = self._misreads.apply, site.index
        reader = "beacon" if is_beacon else "flyer"
        sides = [
            WALL if near is OUTSIDE else read(near.seen, reader, (index, near.index))
            for near in site.sides
        ]
        here = site.seen if is_beacon else read(site.floor, reader, (index, index))
        calls = calls_heard(site, is_beacon) if self._carries_calls else None
        return View(here, tuple(sides), agent.at_door, True, calls)

    def _wake(self, batch: list[Agent]) -> None:
        """Let all decide on the last sub-step's state, and only then let any act."""
        actions: list[tuple[Agent, Move | Settle | None]] = []
        signals: list[tuple[Agent, Signal]] = []
        calls: list[tuple[Site, Hail]] = []
        leaving: list[Agent] = []
        for agent in batch:
            rule, shown = agent.rule, agent.signal
            if shown:
                if not rule.watches(shown):
                    continue
                if (signal := rule.beacon(self._look(agent), shown)) != shown:
                    signals.append((agent, signal))
            elif agent.landed is not None:
                continue
            elif self.recovering and agent.site.is_door:
                leaving.append(agent)
            elif action := rule.mobile(view := self._look(agent)):
                calls.append((agent.site, Hail.NONE))
                actions.append((agent, action if has_room(agent.site, action) else None))
                agent.queued = True  # held back until it is known whether it wakes as a beacon
            elif self._carries_calls:
                calls.append((agent.site, rule.hail(view)))
            if not (self._may_sleep and rule.at_rest()):
                self.clock.rouse(agent)
        for agent, signal in signals:
            self._change_signal(agent, signal)
        for site, call in calls:
            if call is not site.call:
                self._set_call(site, call)
        if actions:
            self._carry_out(actions)
        for agent in leaving:
            self.recovered += 1
            self._remove(agent, "leave")

    def _carry_out(self, actions: list[tuple[Agent, Move | Settle | None]]) -> None:
        if len(actions) > 1:
            self._rng.shuffle(actions)  # of two rivals for a cell, either may be the one to stay
        for agent, action in actions:
            if action and has_room(agent.site, action):
                self._act(agent, action)
            agent.queued = False
            self.clock.rouse(agent)

    def _act(self, agent: Agent, action: Move | Settle) -> None:
        agent.rule.done(action)
        self._set_flyer(agent.site, None)
        if action.side is not None:
            agent.site, agent.at_door = destination(agent.site, action), False
            agent.travel += 1
        if isinstance(action, Move):
            self._set_flyer(agent.site, agent)
            return
        del self.flyers[agent.number]
        self.beacons[agent.number] = agent.site.beacon = agent
        agent.phase, agent.landed = Phase.BEACON, self.clock.time
        self._set_signal(agent, action.signal)
        self._report("settle", agent, f"count {action.signal.count}")
        if self.deaths.due(len(self.beacons)):
            for victim in self.deaths.victims(list(self.beacons.values())):
                self._kill(victim)

    def _change_signal(self, beacon: Agent, signal: Signal) -> None:
        assert beacon.signal
        if signal.count != beacon.signal.count:
            self._report("recount", beacon, f"count {signal.count}")
        if signal.closed != beacon.signal.closed:
            self._report("close" if signal.closed else "reopen", beacon, "")
        self._set_signal(beacon, signal)

    def _set_signal(self, beacon: Agent, signal: Signal | None) -> None:
        site, rouse = beacon.site, self.clock.rouse
        was_closed = _shows_closed(site)
        beacon.signal = signal
        site.show(signal)
        self.closed += (change := _shows_closed(site) - was_closed)
        if site.is_door:
            self._closed_doors += change
        if site.flyer and _shows_closed(site):
            site.flyer.phase = Phase.RETURNING
        for near in (site, *site.sides):
            if near.flyer:
                rouse(near.flyer)
            if near.beacon:
                rouse(near.beacon)

    def _set_call(self, site: Site, call: Hail) -> None:
        site.call = call
        for near in (site, *site.sides):
            if near.beacon:
                self.clock.rouse(near.beacon)

    def _set_flyer(self, site: Site, flyer: Agent | None) -> None:
        rouse = self.clock.rouse
        site.hold(flyer)
        if flyer:
            rouse(flyer)
            if _shows_closed(site):
                flyer.phase = Phase.RETURNING
        else:  # a cell that fills up gives a waiting flyer nothing new to do
            for near in site.sides:
                if near.flyer:
                    rouse(near.flyer)
        if self._heeds_flyer_above and site.beacon:
            rouse(site.beacon)
        if self._heeds_flyer_beside and flyer:
            for near in site.sides:
                if near.beacon:
                    rouse(near.beacon)

    def _maybe_fail(self, flyer: Agent) -> None:
        faults, rng = self._settings.faults, self._rng
        if rng.random() < faults.mobile_crash:
            self._remove(flyer, "crash")
            return
        if rng.random() < faults.corrupt:
            flyer.rule.corrupt()
            self._report("corrupt", flyer, "")
            self.clock.rouse(flyer)
        if rng.random() < faults.displace and not (target := rng.choice(self._sites)).flyer:
            self._set_flyer(flyer.site, None)
            flyer.site, flyer.at_door = target, False
            self._set_flyer(target, flyer)
            self._report("displace", flyer, "")

    def _remove(self, flyer: Agent, why: str) -> None:
        del self.flyers[flyer.number]
        flyer.phase, flyer.landed = Phase.GONE, self.clock.time
        self._set_flyer(flyer.site, None)
        self._report(why, flyer, "")

    def _kill(self, beacon: Agent) -> None:
        del self.beacons[beacon.number]
        beacon.phase, beacon.site.beacon = Phase.DARK, None
        self._set_signal(beacon, None)
        self._report("death", beacon, "")


def _shows_closed(site: Site) -> bool:
    signal = site.floor.signal
    return signal is not None and signal.closed
