from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from slugswarm.support.errors import InputError
from slugswarm.worlds.formats.pixel_map import PixelMap
from slugswarm.worlds.formats.ros_map import read_ros_map
from slugswarm.worlds.load import survey


@pytest.mark.parametrize("ink", ["auto", "map"])
@pytest.mark.parametrize(
    ("name", "scale_m"),
    [
        *((f"ring_{how}.png", 0.05) for how in ("control", "grey128", "grey230")),
        ("ring_grey205_white255.png", 0.05),
        ("ring_geotiff.tif", 0.025),
    ],
)
def test_an_unmapped_court_is_not_flown_in_any_savers_colours(cases, name, scale_m, ink):
    found = survey(str(cases / name), scale_m=scale_m, ink=ink)
    assert found.plan.cells == 64
    assert found.fit.reading.floor.sum() * scale_m**2 == pytest.approx(41, rel=0.01)


def recoloured(cases, wall, unknown, free):
    grey = np.asarray(Image.open(cases / "ring_control.png"))
    palette = np.zeros((256, 3), np.uint8)
    palette[[0, 205, 254]] = wall, unknown, free
    return Image.fromarray(palette[grey])


def read(image, path, scale_m=0.05, **keys):
    image.save(path, quality=85)
    return survey(str(path), scale_m=scale_m, **keys)


RVIZ = (0, 0, 0), (112, 137, 134), (200, 200, 200)
PALE = (60, 60, 60), (180, 180, 180), (250, 250, 250)


@pytest.mark.parametrize("colours", [RVIZ, PALE])
@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_a_screenshot_that_was_enlarged_and_compressed_reads_alike(
    cases, tmp_path, colours, suffix
):
    image = recoloured(cases, *colours).resize((550, 550), Image.BICUBIC)
    found = read(image, tmp_path / f"map.{suffix}", 0.02)
    assert found.plan.cells == 64
    assert "robot's map" in found.plan.notes[0]


def test_the_robots_path_is_no_wall(cases, tmp_path):
    image = recoloured(cases, (0, 40, 120), (230, 230, 230), (255, 255, 255))
    ImageDraw.Draw(image).rectangle((45, 45, 175, 175), outline=(120, 0, 240))
    assert read(image, tmp_path / "map.png").fit.reading.floor.sum() == 16384


def test_a_map_cropped_to_its_walls_is_read_as_one_when_asked(cases, tmp_path):
    image = recoloured(cases, *PALE).crop((28, 28, 192, 192))
    assert read(image, tmp_path / "map.png", ink="map").plan.cells == 64


def test_a_lettered_map_is_read_as_a_plan_with_a_warning(cases, tmp_path):
    image = recoloured(cases, *PALE).resize((550, 550), Image.BICUBIC)
    ImageDraw.Draw(image).text((120, 100), "NORTH HALL", fill=(0, 0, 0), font_size=20)
    assert any("--ink map" in note for note in read(image, tmp_path / "a.png", 0.02).plan.notes)


@pytest.mark.parametrize("world", ["nav2_depot/depot", "willow/willow-2010-02-18-0.10"])
def test_real_maps_in_other_greys_keep_their_floor(shared, tmp_path, world):
    saved = read_ros_map(str(shared / "maps" / "ros" / f"{world}.yaml"))
    grey = np.interp(saved.grey(), [0, 205, 254], [127, 230, 255]).round().astype(np.uint8)
    Image.fromarray(grey).save(tmp_path / "map.png")
    floor, known = (
        PixelMap.at(tmp_path / "map.png", saved.pixel_m).read("").floor,
        saved.read("").floor,
    )
    assert (floor & ~known).sum() < 0.005 * known.sum()
    assert floor[known].mean() > 0.9


def painted(grey, wall, unknown, free):
    palette = np.zeros((256, *np.shape(wall)), np.uint8)
    palette[[0, 205, 254]] = wall, unknown, free
    return palette[grey]


def ruled(grey, pixels, colour):
    rows, cols = np.indices(grey.shape)
    pixels[(grey > 0) & ((rows % 20 == 5) | (cols % 20 == 5))] = colour
    return pixels


def chequered(grey, light, dark):
    rows, cols = np.indices(grey.shape) // 8
    return np.where((rows + cols) % 2, painted(grey, 0, light, 255), painted(grey, 0, dark, 255))


def mottled(grey):
    noise = np.random.default_rng(0).exponential(5, grey.shape).clip(0, 40).astype(np.uint8)
    return painted(grey, 20, 128, 253) - noise * (grey == 254)


SAVED_AS = {
    "transparent": lambda grey: painted(grey, (0, 0, 0, 230), (0, 0, 0, 0), (255, 255, 255, 200)),
    "blue unknown": lambda grey: painted(grey, (0, 0, 0), (0, 0, 255), (255, 255, 255)),
    "black unknown": lambda grey: painted(grey, (255, 0, 0), (0, 0, 0), (255, 255, 255)),
    "white unknown": lambda grey: painted(grey, 0, 255, 200),
    "negated": lambda grey: 255 - grey,
    "raw": lambda grey: painted(grey, 100, 255, 0),
    "viridis": lambda grey: painted(grey, (253, 231, 37), (33, 145, 140), (68, 1, 84)),
    "rviz's grid": lambda grey: ruled(grey, painted(grey, *RVIZ), (150, 150, 152)),
    "a grid in ROS's unknown": lambda grey: ruled(grey, grey.copy(), 205),
    "a black grid": lambda grey: ruled(grey, painted(grey, 0, 128, 255), 0),
    "grey chequers": lambda grey: chequered(grey, 204, 153),
    "white chequers": lambda grey: chequered(grey, 255, 204),
    "mottled": mottled,
    "a figure": lambda grey: np.pad(np.pad(grey, 1), 30, constant_values=255),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
def test_tones_are_known_by_their_roles(cases, tmp_path, saved_as):
    grey = np.asarray(Image.open(cases / "ring_control.png"))
    Image.fromarray(SAVED_AS[saved_as](grey)).save(tmp_path / "map.png")
    floor = PixelMap.at(tmp_path / "map.png", 0.05).read("").floor
    known = np.pad(grey == 254, (len(floor) - len(grey)) // 2)
    assert (floor != known).sum() < 0.02 * known.sum()


def test_tinted_rooms_that_were_taken_for_unknown_are_named_and_can_be_had_back(tmp_path):
    sheet = np.full((200, 300), 220, np.uint8)
    sheet[30:170, 30:270] = 0
    sheet[34:166, 34:148], sheet[34:166, 152:266], sheet[90:110, 148:152] = 255, 220, 255
    guessed = read(Image.fromarray(sheet), tmp_path / "a.png").plan
    assert any("38 square metres" in note and "--ink plan" in note for note in guessed.notes)
    told = read(Image.fromarray(sheet), tmp_path / "a.png", ink="plan").plan
    assert told.cells == pytest.approx(2 * guessed.cells, rel=0.1)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(["auto", "map", "plan"]))
def test_any_image_is_read_or_refused_in_a_line(tmp_path_factory, seed, ink):
    rng = np.random.default_rng(seed)
    greys = [0, 60, 128, 205, 230, 254, 255]
    image = Image.new("L", tuple(rng.choice([1, 4, 40, 90, 130], 2)), int(rng.choice(greys)))
    for _ in range(rng.integers(9)):
        corners = np.sort(rng.integers(0, image.size, (2, 2)), axis=0).ravel().tolist()
        fill, outline = rng.choice(greys, 2).tolist()
        ImageDraw.Draw(image).rectangle(corners, fill, outline, int(rng.integers(1, 4)))
    image.save(path := tmp_path_factory.mktemp("any") / "any.png")
    with suppress(InputError):
        reading = PixelMap.at(path, float(rng.choice([0.02, 0.06, 0.2])), ink=ink).read("any")
        assert reading.floor.shape == image.size[::-1]
        assert not (reading.floor & reading.solid).any()
