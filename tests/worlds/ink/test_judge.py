import json
import re
from itertools import product

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import ndimage

from slugswarm.scripts.world import main
from slugswarm.support.errors import InputError
from slugswarm.worlds.load import load_plan, survey

JPEG = {"pixel_m": 0.035, "suffix": "jpg", "tint": True}
NO_TILES = ("swings", "letters", "furniture", "dimensions", "compass", "frame", "windows")


def assert_read_right(plan, walls_kept=0.97):
    found = survey(plan.path, scale_m=plan.pixel_m)
    floor, width = found.fit.reading.floor, round(0.5 / plan.pixel_m)
    rooms = ndimage.label(
        cv2.morphologyEx(floor.view(np.uint8), cv2.MORPH_OPEN, np.ones((width,) * 2))
    )[0]
    flown = rooms == np.bincount(rooms.ravel())[1:].argmax() + 1
    assert flown[plan.floor].mean() > 0.9
    assert (floor & plan.outdoors).sum() * plan.pixel_m**2 < 0.3
    assert ndimage.binary_dilation(~floor)[plan.partitions].mean() > walls_kept
    assert found.plan.cells * 0.64 == pytest.approx(plan.floor.sum() * plan.pixel_m**2, rel=0.15)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("style", "keys"),
    [
        ("solid", {}),
        ("red", JPEG),
        ("blue", {"turn": -33, "pixel_m": 0.03}),
        ("grey", {"pixel_m": 0.025, "tint": True}),
        ("hollow", {"symbols": NO_TILES}),
        ("hatched", {"symbols": NO_TILES, **JPEG}),
        ("thin", {"symbols": NO_TILES}),
        ("thin", {"symbols": ("frame",), "turn": 20, "pixel_m": 0.03}),
        ("mixed", {"symbols": NO_TILES, "pixel_m": 0.025}),
    ],
)
def test_walls_are_told_from_the_rest_in_every_style(draw_plan, style, keys):
    found = assert_read_right(draw_plan(style, seed=5, **keys))
    assert any("taken for a frame" in note for note in found.plan.notes)


@pytest.mark.slow
def test_a_plan_in_white_on_black_reads_alike(draw_plan):
    plan = draw_plan("solid", pixel_m=0.03)
    with Image.open(plan.path) as image:
        ImageOps.invert(image).save(plan.path)
    assert_read_right(plan)


@pytest.mark.slow
def test_the_preview_shows_what_became_of_the_ink_as_drawn_too(draw_plan, tmp_path, capsys):
    plan, picture = draw_plan("solid", pixel_m=0.03), tmp_path / "p.png"
    words = [plan.path, "--scale", "0.03", "--json"]
    assert main([*words, "--set", "world.walls=drawn", "--picture", str(picture)]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["cut_off_m2"] == 0
    assert 0.6 < facts["reachable_m2"] / (plan.floor.sum() * 0.03**2) < 0.8
    with Image.open(picture) as image:
        for dropped_or_shut in ((0xA6, 0x78, 0xC8), (0x12, 0xA1, 0x50)):
            assert (np.asarray(image)[..., :3] == dropped_or_shut).all(axis=-1).sum() > 2000
    assert main([*words, "--ink", "all"]) == 0
    assert json.loads(capsys.readouterr().out)["floor_kept"] < 0.6


def saved(tmp_path, paper):
    Image.fromarray(paper).save(tmp_path / "plan.png")
    return str(tmp_path / "plan.png")


@pytest.mark.parametrize("pen", [1, 5])
@pytest.mark.parametrize("gap", [(slice(55, 66), slice(100, 140)), (slice(50, 92), slice(50, 92))])
def test_a_wide_gap_or_a_missing_corner_is_shut(tmp_path, pen, gap):
    paper = cv2.rectangle(np.full((240, 280), 255, np.uint8), (60, 60), (222, 182), 0, pen)
    paper[gap] = 255
    plan = load_plan(saved(tmp_path, paper), scale_m=0.05)
    assert 65 <= plan.cells <= 82
    assert pen == 1 or any("Doubtful: a wide gap" in note for note in plan.notes)


def test_a_solid_core_and_a_post_are_walls_and_the_hall_round_them_is_no_frame(tmp_path):
    paper = cv2.rectangle(np.full((200, 200), 255, np.uint8), (4, 4), (195, 195), 0, 3)
    paper[60:140, 60:140] = paper[28:32, 28:32] = 0
    floor = survey(saved(tmp_path, paper), scale_m=0.05).fit.reading.floor
    assert np.array_equal(floor[10:190, 10:190], paper[10:190, 10:190] > 0)


def test_an_outer_wall_is_no_frame_though_doors_part_it_from_the_rooms_within(tmp_path):
    paper = np.full((301, 301), 255, np.uint8)
    paper[::100] = paper[:, ::100] = 0
    for start in (40, 140, 240):
        paper[start : start + 18, 1:-1] = paper[1:-1, start : start + 18] = 255
    floor = survey(saved(tmp_path, paper), scale_m=0.05).fit.reading.floor
    assert np.array_equal(floor, paper > 0)


def test_a_sheet_on_which_no_building_is_found_is_refused(tmp_path):
    paper = cv2.line(np.full((300, 400), 255, np.uint8), (50, 50), (350, 50), 0, 8)
    cv2.putText(paper, "Living room", (100, 150), cv2.FONT_HERSHEY_SIMPLEX, 0.7, 0)
    with pytest.raises(InputError, match=r"no walls close round a building.*--ink all"):
        load_plan(saved(tmp_path, paper), scale_m=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cells", "with_all_ink"),
    [
        ("three_rooms_clean.png", 150, 150),
        ("three_rooms_symbols.png", 150, 61),
        ("three_rooms_framed.png", 150, 182),
        ("corridor_clean.yaml", 30, 30),
        ("corridor_specks.yaml", 30, 16),
    ],
)
def test_the_shared_cases(cases, name, cells, with_all_ink):
    path = str(cases / name)
    assert load_plan(path, scale_m=0.02).cells == cells
    assert load_plan(path, scale_m=0.02, ink="all").cells == with_all_ink


@pytest.mark.slow
def test_what_is_enclosed_but_not_flown_is_counted_warned_of_and_shown(tmp_path, capsys):
    paper = np.full((200, 520), 255, np.uint8)
    cv2.rectangle(paper, (20, 20), (180, 180), 0, 5)
    cv2.putText(paper, "Living room", (40, 100), cv2.FONT_HERSHEY_SIMPLEX, 0.45, 0)
    assert not any("Warning" in n for n in load_plan(saved(tmp_path, paper), scale_m=0.05).notes)
    cv2.rectangle(paper, (180, 20), (500, 180), 205)  # a wing of 128 square metres, drawn faintly
    words = [saved(tmp_path, paper), "--scale", "0.05", "--picture", str(tmp_path / "p.png")]
    assert main([*words, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["floor_kept"] == pytest.approx(1 / 3, abs=0.03)
    assert any(re.match(r"Warning: 12\d square metres", note) for note in facts["notes"])
    red, green, blue = np.asarray(Image.open(tmp_path / "p.png").convert("RGB"), int).T
    assert (red > green + 40).sum() > 1.5 * (blue > red + 40).sum()


def test_scattered_outlines_are_obstacles_on_an_open_floor(tmp_path):
    paper = np.full((300, 400), 255, np.uint8)
    for x, y in product((30, 170, 310), (40, 190)):
        cv2.rectangle(paper, (x, y), (x + 60, y + 60), 0)
    assert load_plan(saved(tmp_path, paper), scale_m=0.05).cells * 0.64 > 0.9 * (300 - 6 * 9)
