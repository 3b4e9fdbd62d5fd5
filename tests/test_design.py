"""The rules of docs/architecture.md, and files that must agree."""

import ast
import re
import sys
import tomllib

import yaml
from packaging.requirements import Requirement
from running import ROOT, command

import wearlab

PACKAGE = ROOT / "src/wearlab"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
# Each may import from its own line and those below. Any other module is on the last line.
LAYERS = [
    {"__init__", "__main__", "cli", "commands", "live", "runs"},
    {"plan"},
    {"stages"},
    {"report", "tracking"},
    {"model"},
    {"predict"},
    {"summaries"},
    {"pipeline"},
    {"ood"},
    {"smooth", "evaluate"},
    {"learn"},
    {"fit"},
    {"clean", "label", "split", "features"},
    {"datasets"},
    {"study", "annotations"},
    {"read", "sensors"},
]
KNOWN_ONLY_TO = {"snakemake": None, "hydra": "plan", "omegaconf": "plan", "mlflow": "tracking"}


def imports():
    for file in PACKAGE.rglob("*.py"):
        owner = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file, owner, (prefix + a.name).split(".")) for a in node.names)


def depth(name):
    return next((n for n, layer in enumerate(LAYERS) if name in layer), len(LAYERS))


def test_modules_import_only_from_below():
    upward = [
        (file, module)
        for file, owner, module in imports()
        if module[0] == "wearlab" and depth(module[1]) < depth(owner)
    ]
    assert not upward


def test_each_framework_stays_in_its_place():
    strays = [
        (file, module)
        for file, owner, module in imports()
        if KNOWN_ONLY_TO.get(module[0], owner) != owner
    ]
    assert not strays


def test_the_public_api_is_what_the_docs_list():
    documented = re.findall(r"^\| `wearlab\.(\w+)", (ROOT / "docs/api.md").read_text(), re.M)
    assert sorted(documented) == sorted(wearlab.__all__)
    assert all(getattr(wearlab, name).__doc__ for name in wearlab.__all__)


def test_help_imports_no_heavy_library(tmp_path):
    program = [sys.executable, "-X", "importtime", "-m", "wearlab"]
    result = command(tmp_path, "--help", program=program)
    assert "predict" in result.stdout
    assert not re.search(r"\| +(numpy|snakemake|hydra)$", result.stderr, re.M)


def test_the_conda_environment_has_the_projects_dependencies():
    environment = yaml.safe_load((ROOT / "workflow/envs/wearlab.yaml").read_text())
    python, _, pip = environment["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    assert pip["pip"] == PROJECT["dependencies"]


def test_the_lock_pins_every_dependency_within_its_range():
    lines = (ROOT / "requirements.lock").read_text().lower().replace("_", "-").splitlines()
    pins = dict(line.split("==") for line in lines)
    extras = [each for extra in PROJECT["optional-dependencies"].values() for each in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        assert wanted.specifier.contains(pins[wanted.name.lower()]), wanted


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(p, t) for p in pages for t in re.findall(r"\]\((?!https?:|#)([^)#]+)", p.read_text())]
    assert not [(page, target) for page, target in links if not (page.parent / target).exists()]
    assert {page.name for page in pages[1:]} <= {
        t.split("/")[-1] for p, t in links if p == pages[0]
    }
