"""Remake docs/images: the graph of the rules, and parts of two pages on simulated data.

Needs the extra `dev`, Graphviz and Chromium: `python scripts/make_images.py`.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"
WEARLAB = [sys.executable, "-m", "wearlab"]
RUN = [*WEARLAB, "run", "experiment=sphere_paper", "simulate=true"]
# Leaves the title, the warning that the data is simulated, the scores and one timeline.
REPORT = """
main > :not(header, #headline, #timeline), .crumbs, .question, #headline > :not(h2, .cards),
#timeline > p:first-of-type, #timeline > :is(h3, .timeline, small):not(:nth-of-type(2)) {
  display: none;
}
"""
# Leaves the title, the same warning, and the signal with the predictions over it.
PREDICTION = ".crumbs, .cards, h2, h2 + p, main > h3, main > h3 ~ * { display: none; }"
TIGHT = (
    "main { padding: 16px; } h1 { margin-bottom: 8px; font-size: 20px; } h2 { margin-top: 16px; }"
)


def draw_rules(folder: Path) -> None:
    """Write dag.svg, without the edges that a longer path implies."""
    graph = subprocess.check_output([*RUN, "--", "--rulegraph"], cwd=folder)
    reduced = subprocess.check_output(["tred"], input=graph)
    style = ["-Granksep=0.2", "-Nheight=0.3"]
    subprocess.run(["dot", "-Tsvg", *style, "-o", IMAGES / "dag.svg"], input=reduced, check=True)


def photograph(page_file: Path, style: str, name: str) -> None:
    """Write a picture of what `style` leaves of a page."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 960, "height": 600})
        page.goto(page_file.as_uri())
        page.add_style_tag(content=TIGHT + style)
        page.locator("main").screenshot(path=IMAGES / name)


def photograph_report(folder: Path) -> None:
    """Write report.png."""
    subprocess.run([*RUN, "track=false"], cwd=folder, check=True)
    photograph(folder / "results/sphere_paper/simulated/report.html", REPORT, "report.png")


def photograph_prediction(folder: Path) -> None:
    """Write prediction.png, for a person whom the model never saw."""

    def wearlab(words: str) -> None:
        subprocess.run([*WEARLAB, *words.split()], cwd=folder, check=True)

    wearlab("simulate activity study")
    (folder / "study/p1.csv").rename(folder / "new_person.csv")
    labels = folder / "study/labels.csv"
    rows = labels.read_text().splitlines(keepends=True)
    labels.write_text("".join(row for row in rows if not row.startswith("p1.csv")))
    wearlab("run experiment=activity data.path=study track=false")
    wearlab("predict results/activity/data.path=study new_person.csv -o out.csv --report out.html")
    photograph(folder / "out.html", PREDICTION, "prediction.png")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with TemporaryDirectory() as name:
        draw_rules(Path(name))
        photograph_report(Path(name))
        photograph_prediction(Path(name))
