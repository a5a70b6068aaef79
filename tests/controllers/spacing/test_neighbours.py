import numpy as np

from slugswarm.controllers.spacing.neighbours import Neighbours
from slugswarm.coverage.model import Ground, Hail, Signal
from slugswarm.perception.sight import Light


def test_a_beacon_keeps_its_sides_and_trusts_no_newcomer_to_be_lower():
    neighbours, own_m = Neighbours(0.8), (0.0, 0.0, 0.06)
    neighbours.survey(np.array([(0.8, 0.0)]))
    parent, child = (
        Light((0.9, 0.03, 0.06), signal=Signal(4)),
        Light((0, 0.7, 0.06), signal=Signal(6)),
    )
    stranger = Light((-0.8, 0.0, 0.06), signal=Signal(1))
    around = neighbours.read([child, stranger, parent], own_m, Signal(5))
    assert [cell.signal for cell in around.sides] == [None, Signal(4), Signal(6)]
    assert [cell.ground for cell in neighbours.read([parent], own_m, Signal(5)).sides] == [
        Ground.EMPTY,
        Ground.BEACON,
        Ground.EMPTY,
    ]


def test_a_vouch_for_a_beacon_on_a_beam_is_not_for_one_on_the_floor():
    def heard(height_m):
        flyer = Light((0.2, 0.0, height_m), flying=True, call=Hail.VOUCH)
        return Neighbours(0.8).read([flyer], (0.0, 0.0, 0.06), Signal(5)).calls

    assert (heard(1.2), heard(1.75)) == ((Hail.VOUCH,), (Hail.NONE,))
