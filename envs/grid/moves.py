"""What an agent on the grid sees, and where it can go. `slugswarm check` plays by these too."""

from slugswarm.coverage.model import Action, Hail, Move, Settle, View
from slugswarm.envs.grid.board import OUTSIDE, Site


def true_view(site: Site, is_beacon: bool, at_door: bool, carries_calls: bool) -> View:
    """Return what an agent at a site sees when nothing is misread."""
    east, north, west, south = site.sides
    calls = calls_heard(site, is_beacon) if carries_calls else None
    sides = (east.seen, north.seen, west.seen, south.seen)
    return View(site.seen if is_beacon else site.floor, sides, at_door, True, calls)


def calls_heard(site: Site, is_beacon: bool) -> tuple[Hail, ...]:
    east, north, west, south = site.sides
    return (site.call, east.call, north.call, west.call, south.call) if is_beacon else ()


def destination(site: Site, action: Move | Settle) -> Site:
    return site if action.side is None else site.sides[action.side]


def has_room(site: Site, action: Move | Settle) -> bool:
    """Say whether an action can be carried out. One that rests on a misread may not."""
    target = destination(site, action)
    if target is OUTSIDE:
        return False
    return not (target.flyer if isinstance(action, Move) else target.beacon)


def settles_on_entry(action: Action) -> bool:
    """A newcomer over a door with no beacon looks at once, but may only land there."""
    return isinstance(action, Settle) and action.side is None
