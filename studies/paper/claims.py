"""Each of the paper's numerical claims, tested against the runs.

One mean counts as lower than another only if their 95 % intervals do not overlap.

"An order of magnitude" is read as over 3.2 times, "slightly" as within 25 %, "comparable" as within
a factor of 2, and "the same" as within 1 %.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from slugswarm.studies.paper.measure import Measured
from slugswarm.studies.paper.points import DUAL_LAYER, HSIANG, Point
from slugswarm.studies.statistics import Estimate

TIME, ENERGY = "termination_step", "energy_total"

#: Our readings of the paper's words, as ratios of means.
ORDER_OF_MAGNITUDE = 10**0.5  # nearer 10 than 1, on a log scale
SLIGHTLY, COMPARABLE, UNAFFECTED = 1.25, 2.0, 1.01


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str  # holds, in part or fails


Pair = tuple[Estimate, Estimate]


def _claim(text: str, passes: Iterable[bool], of: str, figures: str = "") -> Claim:
    passed = list(passes)
    verdict = "holds" if all(passed) else "in part" if any(passed) else "fails"
    count = f"{sum(passed):,} of {len(passed):,} {of}"
    return Claim(text, f"{count}; {figures}" if figures else count, verdict)


def _span(values: Iterable[float], digits: int = 2) -> str:
    ordered = sorted(values)
    ends = dict.fromkeys(f"{value:.{digits}f}" for value in (ordered[0], ordered[-1]))
    return " to ".join(ends)


def _ratios(pairs: Sequence[Pair]) -> list[float]:
    return [first.value / second.value for first, second in pairs]


def _lower(text: str, pairs: Sequence[Pair]) -> Claim:
    passes = (first.high < second.low for first, second in pairs)
    return _claim(text, passes, "points", f"ratio {_span(_ratios(pairs))}")


def _within(text: str, pairs: Sequence[Pair], low: float, high: float) -> Claim:
    ratios = _ratios(pairs)
    return _claim(text, (low <= r <= high for r in ratios), "points", f"ratio {_span(ratios)}")


def _theorem(measured: Measured) -> Iterator[Claim]:
    dllg = [(p, run) for p, runs in measured.runs.items() if p.algorithm == "dllg" for run in runs]

    def over(point: Point, steps: float) -> float:
        return steps - (2 * measured.cells[point.world] - 1) * point.entry_interval

    spaced = [over(point, run[TIME]) for point, run in dllg if point.entry_interval >= 2]
    text = "Theorem: for ΔT ≥ 2, DLLG ends at step (2n-1)ΔT + 1 or + 2"
    yield _claim(text, (extra in (1, 2) for extra in spaced), "runs")
    text = "DLLG ends with exactly 2n agents"
    yield _claim(text, (run["agents"] == 2 * run["cells"] for _, run in dllg), "runs")
    crowded = [over(point, run[TIME]) for point, run in dllg if point.entry_interval == 1]
    text = "Conjecture: for ΔT = 1, DLLG still ends by step (2n-1) + 2"
    figures = f"it ends {_span(crowded, 0)} steps after 2n-1"
    yield _claim(text, (extra <= 2 for extra in crowded), "runs", figures)


def _entry_interval(measured: Measured) -> Iterator[Claim]:
    design, mean = measured.design, measured.mean
    cases = list(product(design.regions, design.entry_intervals))
    pairs = [(mean(TIME, w, "slug", dt), mean(TIME, w, "dllg", dt)) for w, dt in cases]
    yield _lower("SLUG ends sooner than DLLG in every region, at every ΔT", pairs)
    first, last = design.entry_intervals[0], design.entry_intervals[-1]
    per_cell = {(w, dt): mean("agents", w, "slug", dt).value / measured.cells[w] for w, dt in cases}
    spans = [_span(per_cell[world, dt] for world in design.regions) for dt in (first, last)]
    yield _claim(
        "SLUG's agents per cell fall towards 1 as ΔT grows",
        (per_cell[world, last] - 1 < (per_cell[world, first] - 1) / 2 for world in design.regions),
        "regions at least halve their spare agents",
        f"{spans[0]} per cell at ΔT = {first}, {spans[1]} at ΔT = {last}",
    )


def _size(measured: Measured) -> Iterator[Claim]:
    worlds, mean = measured.design.sized_regions, measured.mean

    def pairs(key: str, rule: str, others: Sequence[str], *intervals: int) -> list[Pair]:
        cases = product(worlds, others, intervals)
        return [(mean(key, w, rule, dt), mean(key, w, other, dt)) for w, other, dt in cases]

    yield _lower("SLUG ends sooner than DLTT, DLLG and DLUG", pairs(TIME, "slug", DUAL_LAYER, 1, 2))
    yield _lower("SLUG uses less energy than those three", pairs(ENERGY, "slug", DUAL_LAYER, 1, 2))
    text = "DLLG's energy tends to be an order of magnitude above SLUG's"
    yield _within(text, pairs(ENERGY, "dllg", ["slug"], 1, 2), ORDER_OF_MAGNITUDE, float("inf"))
    yield _lower("DLUG uses less energy than DLTT", pairs(ENERGY, "dlug", ["dltt"], 1, 2))
    yield _lower("DLUG uses less energy than DLLG", pairs(ENERGY, "dlug", ["dllg"], 1, 2))
    text = "For ΔT = 2, the three dual-layer rules take the same time"
    yield _within(text, pairs(TIME, "dlug", ["dllg", "dltt"], 2), 1 / UNAFFECTED, UNAFFECTED)
    yield _lower("For ΔT = 1, DLLG ends sooner than DLTT", pairs(TIME, "dllg", ["dltt"], 1))
    yield _lower("For ΔT = 1, DLUG ends sooner than DLLG", pairs(TIME, "dlug", ["dllg"], 1))
    yield _linear_is_worst(measured)


def _linear_is_worst(measured: Measured) -> Claim:
    lines, others, passes = [], [], []
    for rule in ("slug", *DUAL_LAYER):
        per_cell = {
            world: measured.mean(TIME, world, rule, 1).value / measured.cells[world]
            for world in measured.design.sized_regions
        }
        line = [steps for world, steps in per_cell.items() if world.startswith("linear")]
        rest = [steps for world, steps in per_cell.items() if not world.startswith("linear")]
        passes.append(min(line) > max(rest))
        lines += line
        others += rest
    figures = f"{_span(lines)} steps a cell, against {_span(others)} elsewhere"
    return _claim("For ΔT = 1, linear regions are the slowest", passes, "rules", figures)


def _hsiang(measured: Measured) -> Iterator[Claim]:
    squares, mean = measured.by_size(measured.design.squares), measured.mean

    def pairs(
        key: str, others: Sequence[str], intervals: Sequence[int], worlds: Sequence[str] = squares
    ) -> list[Pair]:
        cases = product(worlds, others, intervals)
        return [(mean(key, w, "slug", dt), mean(key, w, other)) for w, other, dt in cases]

    yield _lower("For ΔT = 1, SLUG ends sooner than DFLF and BFLF", pairs(TIME, HSIANG, [1]))
    yield _within("For ΔT = 2, it ends slightly later", pairs(TIME, HSIANG, [2]), 1, SLIGHTLY)
    yield _lower("SLUG's total energy is below theirs", pairs(ENERGY, HSIANG, [1, 2]))
    text = f"On the largest square ({squares[-1]}), by nearly an order of magnitude"
    yield _within(text, pairs(ENERGY, HSIANG, [1, 2], squares[-1:]), 0, 1 / ORDER_OF_MAGNITUDE)
    yield _lower("SLUG's maximum energy is below theirs", pairs("energy_max", HSIANG, [1, 2]))
    yield _lower("SLUG travels less than DFLF", pairs("travel_total", ["dflf"], [1, 2]))
    text = "SLUG's travel is comparable to BFLF's"
    yield _within(text, pairs("travel_total", ["bflf"], [1, 2]), 1 / COMPARABLE, COMPARABLE)


def check_claims(measured: Measured) -> list[Claim]:
    """Return the claims in the paper's order. A ratio is the first thing named over the second."""
    parts = (_theorem, _entry_interval, _size, _hsiang)
    return [claim for part in parts for claim in part(measured)]


def as_markdown(claims: Sequence[Claim]) -> str:
    rows = [("The paper says", "Measured", "Verdict"), ("---",) * 3, *claims]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
