"""Makes dodge.png, report.png and footing.png. Needs the `video` extra, Pillow and Chromium."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import av
from PIL import Image

HERE = Path(__file__).resolve().parent
FRAMES = (4, 12, 15, 18, 45)  # of 30 a second
CROP = (300, 30, 660, 510)
VIEW = (36, 240, 616, 872)


def make_strip(video: Path) -> None:
    with av.open(video) as container:
        frames = [frame.to_image().crop(CROP) for frame in container.decode(video=0)]
    width, height = frames[0].size
    strip = Image.new("RGB", (len(FRAMES) * (width + 6) - 6, height), "white")
    for place, number in enumerate(FRAMES):
        strip.paste(frames[number], (place * (width + 6), 0))
    strip.thumbnail((1400, height), Image.Resampling.LANCZOS)
    strip.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=3).save(
        HERE / "dodge.png", optimize=True
    )


def make_screenshot(report: Path, time: float, picture: Path) -> None:
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update --hide-scrollbars"
    flags += " --window-size=1360,1000 --virtual-time-budget=2000"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    files = [f"--user-data-dir={report.parent / 'profile'}", f"--screenshot={picture}"]
    subprocess.run(["chromium", *flags.split(), *files, f"{report.as_uri()}#t={time}"], check=True)


with tempfile.TemporaryDirectory() as folder:
    video, report = Path(folder, "dodge.mp4"), Path(folder, "dodge.html")
    command = [sys.executable, "-m", "kfspec", "run", "digit/dodge"]
    subprocess.run(
        [*command, "--video", video, "--report", report], check=True, cwd=HERE.parents[1]
    )
    make_strip(video)
    make_screenshot(report, 0.48, HERE / "report.png")
    command[-1:] = "digit/stairs", "--duration", "5"
    subprocess.run([*command, "--report", report], check=True, cwd=HERE.parents[1])
    make_screenshot(report, 4.5, page := Path(folder, "page.png"))
    Image.open(page).crop(VIEW).save(HERE / "footing.png", optimize=True)
