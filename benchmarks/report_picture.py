"""Photograph part of a report: its top for the README, or a section for a tutorial.

python -m benchmarks.report_picture results/fx/report.html
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from benchmarks.chromium import CHROMIUM, launched

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "report.png"
WIDTH = 1120
MARGIN, NARROW_MARGIN = 20, 6
MOST_BYTES = 300_000


def photograph(report: Path, first: str = "body", last: str = "section >> nth=1") -> bytes:
    """From the top of the element that `first` selects to the foot of `last`'s.

    By default that is down to the end of the section after the summary.
    """
    with launched() as browser:
        tab = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
        tab.goto(report.resolve().as_uri())
        start, end = (tab.locator(each).first.bounding_box() for each in (first, last))
        top = 0 if first == "body" else start["y"] - MARGIN
        # Within a section, the next element follows closely.
        foot = end["y"] + end["height"] + (MARGIN if first == "body" else NARROW_MARGIN)
        clip = {"x": 0, "y": top, "width": WIDTH, "height": foot - top}
        return tab.screenshot(full_page=True, clip=clip)


def save_small(png: bytes, out: Path) -> None:
    """Write the picture in 256 colours, and refuse one that is still too large to commit."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    small = io.BytesIO()
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(small, "png", optimize=True)
    if small.tell() > MOST_BYTES:
        raise SystemExit(f"The picture takes {small.tell():,} bytes, over {MOST_BYTES:,}.")
    out.write_bytes(small.getvalue())
    print(f"{out}: {picture.width} x {picture.height}, {small.tell():,} bytes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path, help="a report.html made from the built-in data")
    parser.add_argument("--out", type=Path, default=PICTURE)
    arguments = parser.parse_args()
    if not arguments.report.is_file():
        parser.error(f"{arguments.report} does not exist; make it with `copulavar report`.")
    if CHROMIUM is None:
        parser.error("Chromium is not installed.")
    save_small(photograph(arguments.report), arguments.out)


if __name__ == "__main__":
    main()
