"""Which of the drawn figures a result depends on, as far as some missions can show.

Figures are tried by rank correlation, and one is named only if it beats the best that all of them
do on shuffled results (Westfall and Young's test). Its effect is then taken out, and the rest are
tried again. So with many figures and few missions, chance names one in 1 case of 20.

The results are `failure` (a mission did not complete), `slowness` (its steps, if it did) and
`lost_reads` (the share that were not correct). A figure's distance from the middle of its range is
tried too. There are 999 shuffles, and up to four figures are named. Effects that need two figures
together show only as far as each shows alone. Nothing is tried with under 8 runs, and there are
"too few runs to tell" until a correlation of 0.35 would show, which takes about 85.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FALSE_ALARM = 0.05
LEAST_RUNS = 8
#: With runs enough to show a correlation this weak, a figure that is not named matters little.
WEAK = 0.35

_SHUFFLES, _MOST_NAMED = 999, 4


class Cause(NamedTuple):
    key: str
    worse_when: str  # "low", "high" or "at either end"
    correlation: float  # from 0 to 1, once the causes before it are taken out
    p: float  # the chance that some figure would do as well by luck


class Sensitivity(NamedTuple):
    runs: int
    causes: tuple[Cause, ...] = ()  # the strongest first
    weakest_shown: float | None = None  # the correlation that these runs can tell from luck
    varies: bool = True  # the result is not the same in all of them

    @property
    def enough_runs(self) -> bool:
        """Whether a figure that is not named can be taken to matter little."""
        return self.weakest_shown is not None and self.weakest_shown <= WEAK


def _standard(columns: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give each column a mean of 0 and a length of 1, or make it all 0 if it hardly varies."""
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return np.asarray(centred / np.where(lengths > 1e-9, lengths, np.inf))


def sensitivity(draws: Sequence[Mapping[str, float]], badness: Sequence[float]) -> Sensitivity:
    """Take each mission's figures, and a result of it of which more is worse."""
    from scipy.stats import rankdata

    runs, varies = len(badness), len(set(badness)) > 1
    if runs < LEAST_RUNS or not varies or not draws[0]:
        return Sensitivity(runs, varies=varies)
    keys, rng = list(draws[0]), np.random.default_rng(0)
    ranks = rankdata([[draw[key] for key in keys] for draw in draws], axis=0)
    figures = _standard(np.hstack([ranks, np.abs(ranks - (runs + 1) / 2)]))
    result, causes, limits = _standard(rankdata(badness)), list[Cause](), []
    while len(causes) < _MOST_NAMED and result.any():
        shuffled = rng.permuted(np.tile(result, (_SHUFFLES, 1)), axis=1)
        scores = np.vstack([result, shuffled]) @ figures
        # A figure may be worse at both ends of its range, but hardly in the middle alone.
        strengths = np.hstack([np.abs(scores[:, : len(keys)]), scores[:, len(keys) :]])
        best, by_luck = int(strengths[0].argmax()), strengths.max(axis=1)
        limits.append(float(np.quantile(by_luck[1:], 1 - FALSE_ALARM)))
        if (p := float(np.mean(by_luck >= by_luck[0] - 1e-9))) > FALSE_ALARM:
            break
        one_end = "high" if scores[0, best] > 0 else "low"
        worse_when = one_end if best < len(keys) else "at either end"
        own = best % len(keys), best % len(keys) + len(keys)
        causes.append(Cause(keys[own[0]], worse_when, float(by_luck[0]), p))
        for column in own:
            taken = figures[:, column].copy()
            result = _standard(result - taken * (taken @ result))
            figures = _standard(figures - np.outer(taken, taken @ figures))
    return Sensitivity(runs, tuple(causes), limits[0])
