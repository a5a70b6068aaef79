"""Search every run of a rule on a tiny world. Exit 0 if it never lies and can always close."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from slugswarm.scripts.common import (
    FAILED,
    SUCCESS,
    Parser,
    chatter_to_stderr,
    print_json,
    run_command,
)
from slugswarm.scripts.options import settings_from
from slugswarm.support.errors import InputError

if TYPE_CHECKING:
    from slugswarm.studies.check.checking import Checked


def _parser() -> Parser:
    parser = Parser(prog="slugswarm check", description=__doc__)
    add = parser.add_argument
    add("--algorithm", help="a built-in rule or FILE.py:CLASS, as for fly (default slug)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--world", help="one world of up to 12 cells, as for fly (default linear:3)")
    where(
        "--cells", type=int, metavar="N", help="every shape of up to N cells, to 7, with every door"
    )
    add(
        "--entry",
        action="append",
        metavar="ROW,COL",
        help="a door's cell in --world; repeat for several",
    )
    add(
        "--fault",
        default="none",
        metavar="KIND",
        help="none (default), misread, hidden or death: one, at any place and time",
    )
    add("--entry-interval", metavar="STEPS", help="the paper's delta T (default 2)")
    add(
        "--max-states",
        type=int,
        metavar="N",
        help="give up on a world after this many (default 30,000,000, which take some 4 GB)",
    )
    add("--json", action="store_true", help="print the answer as one JSON object")
    return parser


def _as_text(checked: "Checked", fault: str) -> str:
    searched = f"{checked.states:,} states searched."
    if checked.holds:
        worlds = f"{checked.worlds} world{'s' * (checked.worlds != 1)}"
        faults = "no fault" if fault == "none" else f"one fault ({fault}) at any place and time"
        promise = "the door never closes too soon, and can always still close"
        return f"It holds: {promise}, on {worlds} with {faults}. {searched}"
    if checked.holds is None:
        return (
            f"Not decided: the search reached its limit on {checked.world}, with no failure "
            f"so far. {searched} Raise --max-states, or bound any counter that the rule keeps."
        )
    what = "The door closes too soon" if checked.failure == "lie" else "The swarm can get stuck"
    where = f"in the world [{checked.world}], where E is a door"
    heading = f"{what} {where}. {searched} The shortest way there:"
    return "\n  ".join([heading, *checked.trace])


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    settings = settings_from(args, {"world": "linear:3", "fidelity": "grid"})

    from slugswarm.envs.settings.rules import GRID_ONLY, built_in_name, rule_factory
    from slugswarm.envs.swarm.launch import check_fidelity, plan_of
    from slugswarm.studies.check.checking import DEFAULT_STATES, MOST_SHAPE_CELLS, check
    from slugswarm.studies.check.shapes import plans_of_up_to
    from slugswarm.viewer.progress import progress_bar

    if built_in_name(settings.algorithm) in GRID_ONLY:
        raise InputError(
            f"{settings.algorithm} needs radio and a shared clock; check takes local rules"
        )
    if args.cells is not None and not 1 <= args.cells <= MOST_SHAPE_CELLS:
        raise InputError(f"--cells takes 1 to {MOST_SHAPE_CELLS}, not {args.cells}")
    if args.cells and args.entry:
        raise InputError("--cells tries every door, so --entry goes with --world")
    check_fidelity(settings)
    plans = plans_of_up_to(args.cells) if args.cells else [plan_of(settings)]
    fault = args.fault.strip().lower()

    with chatter_to_stderr(), ExitStack() as stack:
        bar: Any = None

        def show(worlds: int, states: int) -> None:
            nonlocal bar
            if bar is None:  # bad input shows none
                bar = stack.enter_context(progress_bar(None, "states", True))
            bar.set_postfix_str(f"world {worlds + 1} of {len(plans)}", refresh=False)
            bar.update(states - bar.n)

        checked = check(
            rule_factory(settings.algorithm),
            plans,
            fault=fault,
            entry_interval=settings.entry_interval,
            most_states=DEFAULT_STATES if args.max_states is None else args.max_states,
            progress=show,
        )
    if args.json:
        print_json(asdict(checked))
    else:
        print(_as_text(checked, fault))
    return SUCCESS if checked.holds else FAILED


if __name__ == "__main__":
    sys.exit(run_command(main))
