"""Retakes the pictures of the browser view from running nodes. It needs chromium, and an idle machine."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from relfc_ros.launcher.isolation import isolated_environment
from relfc_ros.scenario.starter.text import starter_text

DOCS = Path(__file__).parent
_FRAME, _SPEED_UP = 0.4, 3  # s between the animation's frames, and how much faster than life it plays


@contextmanager
def page_of(scenario: str, width: int, height: int) -> Iterator[Page]:
    """The view of a simulated swarm, from the moment at which its robots appear."""
    command = [sys.executable, "-m", "relfc_ros.cli.main", "up", scenario, "--view", "--no-viz"]
    command += ["--duration", "inf", "--agents-per-process", "10"]
    environment = os.environ | isolated_environment(private=True)
    with (
        subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as up,
        sync_playwright() as driver,
    ):
        try:
            address = next(found[1] for line in up.stderr if (found := re.match(r"View: (\S+)", line)))
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": width, "height": height})
            page.goto(address)
            page.wait_for_selector("#scene .textpoint", timeout=200_000)
            yield page
        finally:
            up.terminate()


def shot(page: Page) -> Image.Image:
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def film(page: Page, duration: float) -> list[Image.Image]:
    frames, began = [], time.monotonic()
    while len(frames) * _FRAME < duration:
        frames.append(shot(page))
        time.sleep(max(began + len(frames) * _FRAME - time.monotonic(), 0))
    return frames


def animation() -> None:
    with page_of("demo", 1060, 780) as page:
        frames = film(page, 12)
        for key, duration in (("w", 4), ("q", 4)):
            page.keyboard.down(key)
            frames += film(page, duration)
            page.keyboard.up(key)
        page.click("text=kite")
        frames += film(page, 8)
        page.click("#stop")
        frames += film(page, 4)
    sheet = Image.new("RGB", (frames[0].width, 3 * frames[0].height))
    for row, frame in enumerate((frames[5], frames[35], frames[-1])):
        sheet.paste(frame, (0, row * frame.height))
    palette = sheet.quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(
        DOCS / "demo.gif", save_all=True, append_images=rest, duration=1000 * _FRAME / _SPEED_UP, loop=0
    )


def still(scenario: str, after: float, name: str) -> None:
    with page_of(scenario, 1200, 760) as page:
        time.sleep(after)
        picture = shot(page).quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
        picture.save(DOCS / name, optimize=True)


def tutorial() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lab.yaml")
        path.write_text(starter_text("turtlebot3", "apriltag", 3), encoding="utf-8")
        still(str(path), 45, "tutorial_view.png")


if __name__ == "__main__":
    animation()
    still("flat", 52, "view.png")
    tutorial()
