"""Walls in outline, and doors that are drawn as a box in a wall."""

from itertools import product

import cv2
import numpy as np
import pytest
from PIL import Image

from slugswarm.worlds.formats.pixel_map import PixelMap
from slugswarm.worlds.load import load_plan

PIXEL_M = 0.025


def at(*metres):
    return tuple(round((each + 1.5) / PIXEL_M) for each in metres)


def floor_of(tmp_path, paper, turn=0):
    image = Image.fromarray(paper).rotate(turn, Image.BICUBIC, True, fillcolor=255)
    image.save(tmp_path / "plan.png")
    return PixelMap.at(tmp_path / "plan.png", PIXEL_M).read("plan").floor


def masonry(outer_m, inner_m):
    """Return the walls of a house of 9 x 6 m inside, with a partition at y = 3."""
    walls = np.zeros(at(7.5, 10.5), np.uint8)
    cv2.rectangle(walls, at(-outer_m, -outer_m), at(9 + outer_m, 6 + outer_m), 1, cv2.FILLED)
    for top, bottom in ((0, 3 - inner_m / 2), (3 + inner_m / 2, 6)):
        cv2.rectangle(walls, at(0, top), at(9, bottom), 0, cv2.FILLED)
    return walls


def outlined(walls, fill=255):
    inside = cv2.erode(walls, np.ones((3, 3), np.uint8))
    return np.where(inside, fill, np.where(walls, 0, 255)).astype(np.uint8)


def test_the_same_walls_in_outline_give_the_same_cells(cases):
    solid = load_plan(str(cases / "hollow_control.png"), scale_m=0.04)
    hollow = load_plan(str(cases / "hollow_walls.png"), scale_m=0.04)
    assert solid.cells == 138
    assert hollow.cells == pytest.approx(solid.cells, rel=0.02)
    assert not any("frame" in note for note in hollow.notes)


@pytest.mark.parametrize(
    ("outer_m", "opening", "turn"),
    [(0.45, "", 0), (0.7, "", 25), (0.5, "door", 0), (0.6, "windows", 0), (0.3, "door", 0)],
)
def test_hollow_walls_of_any_thickness_are_walls(tmp_path, outer_m, opening, turn):
    walls = masonry(outer_m, 0.2)
    cv2.rectangle(walls, at(4, 2.5), at(4.9, 3.5), 0, cv2.FILLED)
    if opening == "door":
        cv2.rectangle(walls, at(2, 5.5), at(3, 7), 0, cv2.FILLED)
    paper = outlined(walls)
    for x in (1, 4, 7) if opening == "windows" else ():
        for y in (-outer_m, 6):
            cv2.rectangle(paper, at(x, y), at(x + 1.4, y + outer_m), 0)
    floor_m2 = floor_of(tmp_path, paper, turn).sum() * PIXEL_M**2
    assert floor_m2 == pytest.approx(9 * 5.8, rel=0.025)


@pytest.mark.slow
def test_a_partition_stands_and_its_door_is_open(cases):
    floor = PixelMap.at(cases / "threshold_door.png", 0.01).read("plan").floor
    along = floor[339, 100:900]
    assert along.sum() * 0.01 == pytest.approx(0.8, abs=0.07)
    assert floor[300:380, 420:460].all()
    assert floor[560:630, 725:765].all()
    assert not floor[594, 800:890].any()


@pytest.mark.parametrize(
    ("fill", "leaf", "doors"), [(190, True, 2), (222, False, 2), (255, True, 2), (255, False, 1)]
)
@pytest.mark.parametrize("upright", [False, True])
def test_a_box_in_a_wall_is_a_door(tmp_path, fill, leaf, doors, upright):
    paper = outlined(masonry(0.3, 0.2), fill)
    cv2.putText(paper, "LIVING ROOM", at(3, 1.5), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 0)
    for x in (2, 6):
        cv2.rectangle(paper, at(x, 2.925), at(x + 0.85, 3.075), 255, cv2.FILLED)
        cv2.rectangle(paper, at(x, 2.925), at(x + 0.85, 3.075), 0)
        if leaf:
            cv2.line(paper, at(x, 3.075), at(x + 0.74, 3.5), 0)
            cv2.ellipse(paper, at(x, 3.075), (34, 34), 0, 0, 30, 0)
    floor = floor_of(tmp_path, paper.T.copy() if upright else paper)
    across = (floor.T if upright else floor)[slice(*at(2.8, 3.2))].all(axis=0)
    assert across.sum() * PIXEL_M == pytest.approx(0.85 * doors, abs=0.08 * doors)


def test_a_wing_of_piers_shafts_and_single_pane_windows_reads_as_if_filled(tmp_path):
    walls = masonry(0.5, 0.15)
    for corner, opposite in (((0, 0), (1.6, 1.1)), ((6, 2.6), (7, 3.6)), ((4, 1), (4.7, 1.7))):
        cv2.rectangle(walls, at(*corner), at(*opposite), 1, cv2.FILLED)
    cv2.rectangle(walls, at(2, 2.5), at(3, 3.5), 0, cv2.FILLED)
    panes = np.zeros_like(walls)
    for x, y in product((2, 4.2, 6.4), (-0.5, 6)):
        cv2.rectangle(walls, at(x, y), at(x + 1.2, y + 0.5), 0, cv2.FILLED)
        cv2.line(panes, at(x, y + 0.25), at(x + 1.2, y + 0.25), 1)
    floor = floor_of(tmp_path, np.where(panes, 0, outlined(walls)).astype(np.uint8))
    rooms = slice(*at(0.05, 5.95)), slice(*at(0.05, 8.95))
    parts = cv2.connectedComponents(floor.view(np.uint8), connectivity=4)[1]
    flown = parts == parts[at(5, 5)]
    assert (flown[rooms] == (walls[rooms] == 0)).mean() > 0.99


@pytest.mark.parametrize(
    ("fill", "faces", "turn"),
    [(0, (2.9, 3.1), 0), (0, (3.1,), 0), (255, (3.1,), 0), (190, (2.9, 3.1), 20)],
)
def test_threshold_lines_shut_neither_of_two_doors(tmp_path, fill, faces, turn):
    walls = masonry(0.3, 0.2)
    for x in (2, 6):
        cv2.rectangle(walls, at(x, 2.5), at(x + 0.9, 3.5), 0, cv2.FILLED)
    paper = outlined(walls, fill)
    for x, y in product((2, 6), faces):
        cv2.line(paper, at(x, y), at(x + 0.9, y), 0)
    floor = floor_of(tmp_path, paper, turn)
    passable = cv2.erode(floor.view(np.uint8), np.ones((22, 22), np.uint8))
    # One space, round the length of wall that stands between the two doors.
    assert len(cv2.findContours(passable, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]) == 2
    assert cv2.connectedComponents(passable)[0] == 2


def test_a_line_that_seals_a_room_loses_only_a_doors_width(tmp_path):
    walls = masonry(0.3, 0.2)
    cv2.rectangle(walls, at(1, 2.5), at(1.9, 3.5), 0, cv2.FILLED)
    paper = cv2.line(outlined(walls, 0), at(5, 0), at(5, 3), 0)
    cv2.putText(paper, "LIVING ROOM", at(3, 4.5), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 0)
    along = floor_of(tmp_path, paper)[slice(*at(0.05, 2.85)), at(5)[0]]
    assert along.sum() * PIXEL_M == pytest.approx(0.9, abs=0.08)
