"""From one light's colour over time to what it says. Needs no lens, pose or shared clock."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from slugswarm.perception import code
from slugswarm.perception.code import SLOT_S, SLOTS
from slugswarm.support.compiled import inner, kernel

NO_CODEWORD = -1

_ALL = (1 << SLOTS) - 1
_RATES = (1.0, 0.97, 1.03, 0.94, 1.06)  # of the sender's clock over ours
_PHASES = 6
#: How many timings of its slots are tried for one light.
TIMINGS = len(_RATES) * _PHASES
UNEVEN = 4.0  # one channel over another: the code's factor of 3, and some noise
_EDGE = 0.14  # of a slot: a frame this near a change of colour may belong to either side
_LEAST_KNOWN_BITS, _LEAST_RIVAL_BITS = 21, 16  # of 26
_MARGIN_BITS = 2  # by which every other codeword must disagree with what was seen


@cache
def codebook(arrows: bool = False) -> NDArray[np.uint32]:
    """Return codewords as bit masks, [closed, message]: the state colour's slots, then blue's."""
    size = code.ALL_MESSAGES if arrows else code.PLAIN_MESSAGES
    codewords = np.array(
        [[code.codeword_of(m, closed) for m in range(size)] for closed in (False, True)]
    )
    lit = np.concatenate([codewords & code.AMBER > 0, codewords & code.BLUE > 0], axis=-1)
    return (lit << np.arange(2 * SLOTS)).sum(axis=-1).astype(np.uint32)


@inner
def levels_of(values: NDArray[np.float32]) -> tuple[float, float]:
    """Return a channel's off and on levels."""
    low = high = float(values[0])
    for value in values:
        low, high = min(low, value), max(high, value)
    for _ in range(2):
        middle = (low + high) / 2
        below = above = 0.0
        lit = 0
        for value in values:
            if value > middle:
                above += value
                lit += 1
            else:
                below += value
        if 0 < lit < len(values):
            low, high = below / (len(values) - lit), above / lit
    return low, high


@inner
def _ones(bits: int) -> int:
    bits = bits - ((bits >> 1) & 0x55555555)
    bits = (bits & 0x33333333) + ((bits >> 2) & 0x33333333)
    return ((((bits + (bits >> 4)) & 0x0F0F0F0F) * 0x01010101) >> 24) & 0xFF


@inner
def _turned(bits: int, turn: int) -> int:
    """Rotate both channels' slots so that slot `turn` comes first."""
    state, blue = bits & _ALL, bits >> SLOTS
    state = (state >> turn | state << (SLOTS - turn)) & _ALL
    return state | ((blue >> turn | blue << (SLOTS - turn)) & _ALL) << SLOTS


@inner
def _fold(
    stamps_s: NDArray[np.float64], votes: NDArray[np.int8], rate: float, phase: float
) -> tuple[int, int]:
    """Return the masks of the bits seen on and seen off, if the slots are timed so."""
    on, off, per_s = 0, 0, rate / SLOT_S
    for frame in range(len(stamps_s)):  # with no branch, since none could be foreseen
        elapsed = (stamps_s[frame] - stamps_s[0]) * per_s + phase
        whole = int(elapsed)
        sure = (elapsed - whole > _EDGE) & (elapsed - whole < 1 - _EDGE)
        slot = whole % SLOTS
        on |= (int(votes[frame, 0] > 0) | int(votes[frame, 1] > 0) << SLOTS) * sure << slot
        off |= (int(votes[frame, 0] < 0) | int(votes[frame, 1] < 0) << SLOTS) * sure << slot
    return on, off


@inner(allocates=True)
def _match(
    stamps_s: NDArray[np.float64], votes: NDArray[np.int8], codewords: NDArray[np.uint32], gap: int
) -> int:
    """Return the one codeword that fits the votes exactly, provided that no other comes near."""
    dark = (1 | 1 << gap) * (1 | 1 << SLOTS)
    misfit = np.empty(len(codewords), np.int32)
    for message in range(len(codewords)):
        misfit[message] = 99
    for rate in _RATES:
        tried = (-1, -1)
        for phase in range(_PHASES):
            on, off = _fold(stamps_s, votes, rate, phase / _PHASES)
            disputed, known = _ones(on & off), on ^ off
            if (on, off) == tried or disputed > 1 or _ones(known) < _LEAST_RIVAL_BITS:
                continue
            sparse = _ones(known) < _LEAST_KNOWN_BITS
            tried = (on, off)
            for turn in range(SLOTS):
                lit, mask = _turned(on & known, turn), _turned(known, turn)
                if _ones(lit & dark) > 1:
                    continue
                for message in range(len(codewords)):
                    wrong = _ones((codewords[message] ^ lit) & mask)
                    wrong += (wrong > 0) * disputed
                    if sparse:  # too little to name a codeword, but enough to dispute another
                        wrong = 1 if wrong + disputed == 0 else 99
                    misfit[message] = min(misfit[message], wrong)
    best, near = NO_CODEWORD, 0
    for message in range(len(codewords)):
        best, near = (
            message if misfit[message] == 0 else best,
            near + (misfit[message] < _MARGIN_BITS),
        )
    return best if near == 1 else NO_CODEWORD


@kernel(allocates=True)
def read_codeword(
    stamps_s: NDArray[np.float64], flux: NDArray[np.float32], book: NDArray[np.uint32]
) -> tuple[int, bool, float]:
    """Read a beacon from its red, green and blue flux (frames, 3) over a codeword or a little more.

    Return the message or NO_CODEWORD, whether it is closed, and the swing of one channel.
    """
    red, green, blue = levels_of(flux[:, 0]), levels_of(flux[:, 1]), levels_of(flux[:, 2])
    closed = red[1] - red[0] > green[1] - green[0]
    state, other = (red, green) if closed else (green, red)
    swing, blue_swing = state[1] - state[0], blue[1] - blue[0]
    if not (swing / UNEVEN < blue_swing < UNEVEN * swing and other[1] - other[0] < 0.7 * swing):
        return NO_CODEWORD, closed, max(swing, blue_swing)
    votes = np.empty((len(flux), 2), np.int8)
    unsure = 0
    for frame in range(len(flux)):
        lit = ((flux[frame, 0 if closed else 1] - state[0]) / swing,
               (flux[frame, 2] - blue[0]) / blue_swing)  # fmt: skip
        for channel in range(2):
            votes[frame, channel] = int(lit[channel] > 0.64) - int(lit[channel] < 0.36)
            unsure += votes[frame, channel] == 0
    if unsure > 0.5 * len(flux):
        return NO_CODEWORD, closed, swing
    message = _match(stamps_s, votes, book[int(closed)], 6 if closed else 1)
    return message, closed, math.sqrt(swing * blue_swing)


@kernel
def read_call(stamps_s: NDArray[np.float64], flux: NDArray[np.float32]) -> int:
    """Return the Call whose frequency a flyer's blue channel blinks at, or 0 if none is clear."""
    mean = power = 0.0
    for frame in range(len(flux)):
        mean += flux[frame, 2] / len(flux)
    for frame in range(len(flux)):
        power += (flux[frame, 2] - mean) ** 2 * len(flux) / 2
    for slots in range(1, 4):
        cos = sin = 0.0
        for frame in range(len(flux)):
            angle, blue = (
                math.pi * (stamps_s[frame] - stamps_s[0]) / (slots * SLOT_S),
                flux[frame, 2] - mean,
            )
            cos, sin = cos + blue * math.cos(angle), sin + blue * math.sin(angle)
        if cos**2 + sin**2 > 0.55 * power:
            return slots
    return 0
