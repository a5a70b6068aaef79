"""Run the benchmarks, each beside its baseline. Use an idle machine; it takes about 6 minutes."""

import sys
from argparse import SUPPRESS
from collections.abc import Sequence
from pathlib import Path

from slugswarm.scripts.common import SUCCESS, Parser, chatter_to_stderr, print_json, run_command
from slugswarm.studies.bench.rows import ROWS, describe, heading, measure_row
from slugswarm.support.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="slugswarm bench", description=__doc__)
    add = parser.add_argument
    add(
        "--only",
        nargs="+",
        action="extend",
        type=str.lower,
        choices=list(ROWS),
        metavar="NAME",
        help=f"the rows to measure, of {', '.join(ROWS)}",
    )
    add("--against", metavar="REV", help="add the row that compares with this git revision")
    add(
        "--house",
        nargs=2,
        metavar=("WORLD", "MAP"),
        help="add the rows of a furnished house, from its Gazebo world or mesh and its flat map",
    )
    add("--quick", action="store_true", help="shorter and rougher")
    add("--whole", action="store_true", help=SUPPRESS)  # it is now what happens without --quick
    add("--json", action="store_true", help="print one JSON object; null is not measured")
    args = parser.parse_args(argv)

    figures = heading(args.quick)
    given = {"revision": args.against} if args.against else {}
    if args.house:
        given["furnished"], given["flat_map"] = args.house
        for path in args.house:
            if not Path(path).is_file():
                raise InputError(f"--house: no file {path}")
    names = args.only or [name for name in ROWS if name not in ("revision", "house")]
    asked = ["revision"] * bool(args.against) + ["house"] * bool(args.house and not args.only)
    if "house" in names and not args.house:
        raise InputError("the row `house` needs --house WORLD MAP")
    for name in dict.fromkeys(asked + names):  # a bad revision or house fails at once
        print(f"measuring {name} ...", file=sys.stderr, flush=True)
        with chatter_to_stderr():
            row = measure_row(name, args.quick, **given)
        print(describe(name, row), file=sys.stderr if args.json else sys.stdout, flush=True)
        figures |= row
    if args.json:
        print_json(figures)
    return SUCCESS


if __name__ == "__main__":
    sys.exit(run_command(main))
