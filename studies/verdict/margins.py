"""What the hardware has against what the job needs: thrust, batteries and the LED code's range.

- Thrust to weight must be 1.08 at the worst of the spread, which holds height at the controller's
  full lean.
- A battery must give the most charge that any drone drew in a mission, before it sags too far and
  less a flyer's reserve for landing. If one went flat, that mission is flown again on ample packs
  to learn the need. Before any flight the need is a best case, in which nobody waits.
- The LED code must show the moves from a door to the furthest cell.
"""

import math
from collections import deque
from dataclasses import dataclass

from slugswarm.controllers.board import CRUISE_MPS
from slugswarm.controllers.flight import MOST_LEAN
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.envs.physics.battery import hover_watts, last_charge, lit_decks, open_circuit_volts
from slugswarm.envs.settings.schema import Settings
from slugswarm.perception.code import MAX_COUNT, MAX_COUNT_WITH_ARROW
from slugswarm.perception.sight import LOOK_S
from slugswarm.studies.verdict.hardware import Hardware
from slugswarm.worlds.plan import STEPS, FloorPlan


@dataclass(frozen=True)
class Margin:
    key: str
    title: str
    have: float
    need: float
    unit: str
    basis: str  # geometry, airframe, bound or missions
    why: str  # a sentence, for when it does not hold
    all_or_nothing: bool = False  # having just enough is not being short of room
    ran_out: bool = False  # in a mission, whatever the figures say

    @property
    def spare(self) -> float:
        """What there is beyond the need, as a share of the need."""
        return self.have / max(self.need, 1e-6) - 1

    @property
    def holds(self) -> bool:
        return self.have >= self.need and not self.ran_out


def thrust_margin(hardware: Hardware) -> Margin:
    spread = hardware.spread
    worst = {"mass_kg": 1 + spread["mass_kg"], "max_thrust_n": 1 - spread["max_thrust_n"]}
    have, need = hardware.airframe_with(worst).thrust_to_weight, math.hypot(1, MOST_LEAN)
    why = (
        f"Thrust to weight is {hardware.airframe.thrust_to_weight:.2f}, and {have:.2f} at the "
        f"worst of the spread; holding height at the controller's full lean takes {need:.2f}."
    )
    return Margin("thrust_to_weight", "thrust to weight", have, need, "", "airframe", why)


def usable_mah(airframe: Airframe, brightness: float, flying: bool) -> float:
    """Return the charge that can be drawn before a beacon stops, or a flyer has to land."""
    return airframe.battery_mah * (1 - last_charge(airframe, brightness, flying)[0])


def battery_margin(flying: bool, have_mah: float, need_mah: float, basis: str) -> Margin:
    who, at_least = "flyer" if flying else "beacon", "at least " * (basis == "bound")
    why = (
        f"A {who}'s battery does not last: it needs {at_least}{need_mah:.0f} mAh, "
        f"and gives {have_mah:.0f} before its voltage sags too far."
    )
    return Margin(f"{who}_battery", f"{who}s' battery", have_mah, need_mah, "mAh", basis, why)


def depth(plan: FloorPlan) -> int:
    """Return the moves from the nearest door to the furthest cell."""
    moves, edge = dict.fromkeys(plan.entries, 0), deque(plan.entries)
    while edge:
        row, col = edge.popleft()
        for joined, (down, right) in zip(plan.open_sides[row, col], STEPS, strict=True):
            if joined and (beside := (row + down, col + right)) not in moves:
                moves[beside] = moves[row, col] + 1
                edge.append(beside)
    return max(moves.values())


def battery_bounds(hardware: Hardware, settings: Settings, plan: FloorPlan) -> list[Margin]:
    """Return margins that no mission can better: nobody waits, strays, or lights an LED."""
    airframe, brightness = hardware.airframe, settings.led.brightness
    flight_s = LOOK_S + depth(plan) * settings.world.cell_size / CRUISE_MPS
    amps = airframe.idle_amps + airframe.camera_amps + airframe.ranger_amps
    amps += hover_watts(airframe) / open_circuit_volts(1.0)
    entries_after = math.ceil(plan.cells / len(plan.entries)) - 1
    door_s = max(entries_after * settings.entry_interval * settings.drone.step_seconds, flight_s)
    lit = {True: lit_decks(settings.led.rated_side_share) * brightness, False: brightness}
    needs_mah = {True: amps * flight_s / 3.6, False: airframe.idle_amps * door_s / 3.6}
    return [
        battery_margin(flying, usable_mah(airframe, lit[flying], flying), need_mah, "bound")
        for flying, need_mah in needs_mah.items()
    ]


def count_margin(plan: FloorPlan, uses_arrows: bool = False) -> Margin:
    moves, highest = depth(plan), MAX_COUNT_WITH_ARROW if uses_arrows else MAX_COUNT
    why = f"The furthest cell is {moves} moves from a door; the LED code counts to {highest}"
    why += " for a rule that shows arrows." if uses_arrows else "."
    return Margin("led_counts", "LED code's highest count", highest, moves, "", "bound", why, True)
