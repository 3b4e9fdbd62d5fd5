"""Remake docs/images: the graph of the rules, and part of a report on simulated data.

Needs the extra `dev`, Graphviz and Chromium: `python scripts/make_images.py`.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"
RUN = [sys.executable, "-m", "wearlab", "run", "experiment=sphere_paper", "simulate=true"]
# Leaves the title, the warning that the data is simulated, the scores and one timeline.
EXCERPT = """
main { padding: 16px; }
main > :not(header, #headline, #timeline), .crumbs, .question, #headline > :not(h2, .cards),
#timeline > :is(p:first-of-type, h3, .timeline):not(h3:nth-of-type(2), div:nth-of-type(2)) {
  display: none;
}
h1 { margin-bottom: 8px; font-size: 20px; }
h2 { margin-top: 16px; }
"""


def draw_rules(folder: Path) -> None:
    """Write dag.svg, without the edges that a longer path implies."""
    graph = subprocess.check_output([*RUN, "--", "--rulegraph"], cwd=folder)
    reduced = subprocess.check_output(["tred"], input=graph)
    style = ["-Granksep=0.2", "-Nheight=0.3"]
    subprocess.run(["dot", "-Tsvg", *style, "-o", IMAGES / "dag.svg"], input=reduced, check=True)


def photograph_report(folder: Path) -> None:
    """Write report.png."""
    subprocess.run([*RUN, "track=false", "--cores", "1"], cwd=folder, check=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 960, "height": 600})
        page.goto((folder / "results/sphere_paper/simulated/report.html").as_uri())
        page.add_style_tag(content=EXCERPT)
        page.locator("main").screenshot(path=IMAGES / "report.png")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with TemporaryDirectory() as name:
        draw_rules(Path(name))
        photograph_report(Path(name))
