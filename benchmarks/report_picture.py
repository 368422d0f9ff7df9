"""Photograph the top of a report for the README.

python -m benchmarks.report_picture results/fx/report.html
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from benchmarks.chromium import CHROMIUM, launched

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "report.png"
WIDTH = 1120
MOST_BYTES = 300_000


def photograph(report: Path) -> bytes:
    """Down to the end of the section after the summary."""
    with launched() as browser:
        tab = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
        tab.goto(report.resolve().as_uri())
        last = tab.locator("section").nth(1).bounding_box()
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"] + 20}
        return tab.screenshot(full_page=True, clip=clip)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path, help="a report.html made from the built-in data")
    parser.add_argument("--out", type=Path, default=PICTURE)
    arguments = parser.parse_args()
    if not arguments.report.is_file():
        parser.error(f"{arguments.report} does not exist; make it with `copulavar report`.")
    if CHROMIUM is None:
        parser.error("Chromium is not installed.")
    picture = Image.open(io.BytesIO(photograph(arguments.report))).convert("RGB")
    small = io.BytesIO()
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(small, "png", optimize=True)
    if small.tell() > MOST_BYTES:
        raise SystemExit(f"The picture takes {small.tell():,} bytes, over {MOST_BYTES:,}.")
    arguments.out.write_bytes(small.getvalue())
    print(f"{arguments.out}: {picture.width} x {picture.height}, {small.tell():,} bytes")


if __name__ == "__main__":
    main()
