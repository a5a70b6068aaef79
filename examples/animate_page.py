"""Film a page that `--html` wrote as a short WebP: the flood, a dive to one drone, the closing.

usage: python examples/animate_page.py PAGE.html OUT.webp [FRAMES]

It needs the `playwright` package and Chromium, and takes about seven minutes with no GPU.
"""

import io
import shutil
import sys
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

WIDTH, HEIGHT, RATE_HZ = 880, 480, 12
#: Shares of the film at which the dive begins, arrives, leaves and has left.
DIVE = (0.3, 0.42, 0.62, 0.74)
DIVE_AT, DIVE_SECONDS = 0.63, 7.0  # a share of the run, and how much of it passes meanwhile

SHOW = """async ([time, speed, eye, target]) => {
  await slugswarm.pose({ time, speed, picked: -1 }, eye, target);
  const text = (id) => document.getElementById(id).textContent;
  const covered = `${text("covered")}: ${text("percent")}`;
  document.getElementById("notice").textContent = `${text("clock")} \\u00b7 ${covered}`;
}"""


def eased(share: float, start: float, end: float) -> float:
    part = min(max((share - start) / (end - start), 0), 1)
    return part * part * (3 - 2 * part)


def film(tab: Page, frames: int) -> list[Image.Image]:
    tab.keyboard.press("h")
    end_s = tab.evaluate("slugswarm.stream.end")
    near_s = DIVE_AT * end_s
    tab.evaluate("(time) => slugswarm.pose({ time })", near_s + DIVE_SECONDS / 2)
    tab.evaluate("slugswarm.overview(), slugswarm.pose({})")
    eye, middle, drones = tab.evaluate(
        "[slugswarm.stage.eye, slugswarm.stage.target, slugswarm.shown.drones]"
    )
    far_m = 0.8 * np.linalg.norm(np.subtract(eye, middle))
    middle[1] -= 0.025 * far_m  # the near side looks larger
    flyers = np.array([drone["at"] for drone in drones if drone["flying"]] or [middle])
    spot = flyers[np.linalg.norm(flyers - middle, axis=1).argmin()] * (1, 1, 0.5)
    images = []
    for share in np.linspace(0, 1, frames):
        times_s = (0.02 * end_s, near_s, near_s + DIVE_SECONDS, end_s)
        time_s = np.interp(share, (0, DIVE[1] - 0.04, DIVE[2] + 0.04, 1), times_s)
        close = eased(share, *DIVE[:2]) - eased(share, *DIVE[2:])
        yaw, pitch = 1.1 * close * (share - 0.62), 1.2 - 0.5 * close
        back = np.array([np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.cos(pitch), np.sin(pitch)])
        target = middle + close * (spot - middle)
        place = target + back * far_m * (2.6 / far_m) ** close
        tab.evaluate(SHOW, [time_s, 10 - 5 * close, place.tolist(), target.tolist()])
        images.append(Image.open(io.BytesIO(tab.screenshot())).convert("RGB"))
    return images


def main(page: str, out: str, frames: str = "108") -> None:
    with Path(out).open("xb") as file, sync_playwright() as driver:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]  # no GPU is needed
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        tab.set_default_timeout(120_000)
        tab.goto(Path(page).resolve().as_uri())
        tab.wait_for_function("window.slugswarm?.framesDrawn")
        first, *rest = film(tab, int(frames))
        browser.close()
        shown_ms = [1000 // RATE_HZ] * len(rest) + [1500]
        first.save(file, "webp", save_all=True, append_images=rest, duration=shown_ms, quality=76)


if __name__ == "__main__":
    main(*sys.argv[1:])
