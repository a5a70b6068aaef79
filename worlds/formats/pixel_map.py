"""Image files of buildings, whether maps or drawings."""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from slugswarm.support.errors import InputError
from slugswarm.worlds.formats.drawing import left_out, read_all_ink, read_plan
from slugswarm.worlds.formats.occupancy import AS_SAVED, Occupancy, is_saved_map, read_map
from slugswarm.worlds.formats.reading import UNKNOWN_GREY, Reading
from slugswarm.worlds.formats.tones import Tones

__all__ = ["MAX_PIXELS", "UNKNOWN_GREY", "Occupancy", "PixelMap"]

MAX_PIXELS = 50_000_000

_FORMATS = ("PNG", "PPM", "JPEG", "BMP", "TIFF", "GIF", "WEBP")
_MAY_BE_A_MAP = (
    "Doubtful: this is read as a drawing on a grey ground; if it is a robot's map, in which that "
    "grey is unknown space, use --ink map."
)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    """Open an image. Only its header has been read when the size is checked."""
    limit = f"beyond the limit of {MAX_PIXELS:,} pixels"
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_PIXELS:
                raise InputError(f"{path}: {image.width} x {image.height} pixels is {limit}")
            yield image
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path}: the image is {limit}") from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not a PNG, PGM, JPEG, BMP, TIFF, GIF or WebP image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or f"the image is damaged or cut short ({error})"
        raise InputError(f"{path}: {cause}") from None


def _grey_and_alpha(image: Image.Image) -> tuple[NDArray[np.uint8], NDArray[np.uint8] | None]:
    if image.mode.startswith("I"):  # 16 bits, which Pillow's own conversion would clip
        return cv2.convertScaleAbs(np.asarray(image), alpha=1 / 257).astype(np.uint8), None
    if image.mode in ("1", "L") and not image.has_transparency_data:
        return np.asarray(image.convert("L")), None
    image = image.convert("RGBA")
    grey = image.convert("RGB").convert("L", (1 / 3, 1 / 3, 1 / 3, 0))  # the mean, as in ROS
    return np.asarray(grey), np.asarray(image.getchannel("A"))


@dataclass(frozen=True)
class PixelMap:
    """An image file and how to read it. Equal maps have equal pixels, so it can key a cache."""

    path: Path
    digest: str
    pixel_m: float
    occupancy: Occupancy | None  # None for a plain drawing
    notes: tuple[str, ...]
    ink: str = "auto"  # or `plan` or `map`, which say what it is, or `all`: all ink is wall

    @classmethod
    def at(
        cls,
        path: Path,
        pixel_m: float,
        occupancy: Occupancy | None = None,
        notes: tuple[str, ...] = (),
        ink: str = "auto",
    ) -> "PixelMap":
        with _opened(path), path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return cls(path, digest, pixel_m, occupancy, notes, ink)

    def grey(self) -> NDArray[np.uint8]:
        """Return the grey levels. What is transparent is paper in a drawing."""
        return self._pixels()[0]

    def _pixels(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8] | None]:
        with _opened(self.path) as image:
            if self.occupancy is None:
                ImageOps.exif_transpose(image, in_place=True)
            grey, alpha = _grey_and_alpha(image)
        if alpha is not None and self.occupancy is None:
            grey = 255 - ((255 - grey).astype(np.uint16) * alpha // 255).astype(np.uint8)
        return grey, alpha

    def floor(self, name: str) -> tuple[NDArray[np.bool_], list[str]]:
        """Return the free pixels and notes for the user, or say why there are none."""
        reading = self.read(name)
        return reading.floor, list(reading.notes)

    def read(self, name: str) -> Reading:
        grey, alpha = self._pixels()
        if self.occupancy:
            return read_map(name, grey, alpha, self.occupancy, self.pixel_m, self.ink == "all")
        if self.ink == "all":
            return read_all_ink(name, grey, self.pixel_m)
        if self.ink == "plan":
            return self._read_as_plan(name, grey)
        if is_saved_map(grey):
            saved = Tones.saved_by_ros(grey, self.pixel_m).as_saved(self._colours())
            return read_map(name, saved, alpha, AS_SAVED, self.pixel_m, False)
        tones = Tones.of(grey, alpha, self.pixel_m)
        if self.ink == "map" or tones.is_a_map:
            return self._read_as_map(name, tones)
        reading = self._read_as_plan(name, grey)
        return replace(reading, notes=reading.notes + (_MAY_BE_A_MAP,) * tones.lies_in_unknown)

    def _read_as_plan(self, name: str, grey: NDArray[np.uint8]) -> Reading:
        plan = read_plan(name, self._colours(), self.pixel_m)
        return plan or read_all_ink(name, grey, self.pixel_m)

    def _read_as_map(self, name: str, tones: Tones) -> Reading:
        saved = tones.as_saved(self._colours())
        reading = read_map(name, saved, None, AS_SAVED, self.pixel_m, False)
        unknown = " and ".join(map(str, tones.unknown))
        notes = [
            f"Read as a robot's map, in which grey {tones.free} is free"
            + (f" and {unknown} unknown, and so wall." if unknown else " and all else is wall.")
        ]
        unmapped = left_out(saved == 0, reading.floor | (saved == 0), self.pixel_m)
        if self.ink != "map" and unmapped.any():
            notes.append(
                f"Its walls close round {unmapped.sum() * self.pixel_m**2:,.0f} square metres of "
                "unknown space; if those are a drawing's tinted rooms, use --ink plan."
            )
        return replace(reading, notes=(*notes, *reading.notes))

    def _colours(self) -> NDArray[np.uint8]:
        with _opened(self.path) as image:
            if image.mode.startswith("I"):
                return np.dstack([self.grey()] * 3)
            ImageOps.exif_transpose(image, in_place=True)
            if image.has_transparency_data:
                paper = Image.new("RGBA", image.size, "white")
                return np.asarray(
                    Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB")
                )
            return np.asarray(image.convert("RGB"))
