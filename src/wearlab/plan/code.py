"""The digest of the source code that a job runs, found without importing it."""

import ast
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import sha256
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from wearlab.parts import targets_in
from wearlab.store.names import current_path

# These shape messages and bookkeeping, never a result.
_NO_EFFECT = {"wearlab.errors", "wearlab.progress", "wearlab.stages.job"}
_INSTALLED = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]


def modules_of(spec: Any) -> Iterator[str]:
    """Yield the module of every `_target_` in a config."""
    return (current_path(target).rpartition(".")[0] for target in targets_in(spec))


def code_digest(modules: Iterable[str]) -> str:
    """Hash `modules` and all that they import of wearlab's and the user's own code."""
    return _digest(frozenset(modules))


def module_digests(modules: Iterable[str]) -> dict[str, str]:
    """Return a short hash of each of those modules, by which to tell later if one was edited."""
    return {name: own.hex()[:8] for name, own in _reached(frozenset(modules)).items()}


@cache
def _digest(modules: frozenset[str]) -> str:
    return sha256(b"".join(_reached(modules).values())).hexdigest()


@cache
def _reached(modules: frozenset[str]) -> dict[str, bytes]:
    reached: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached[module], imported = _read(module)
            waiting += imported
    return {module: reached[module] for module in sorted(reached) if reached[module]}


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Return a module's digest and imports; nothing for a name that is no module of ours."""
    if module in _NO_EFFECT or (file := _source_file(module)) is None:
        return b"", []
    source = file.read_bytes()
    digest = sha256(source)
    if module.startswith("wearlab."):  # Templates and tables of exporters are code too.
        for asset in sorted([*file.parent.glob("templates/**/*"), *file.parent.glob("*.yaml")]):
            digest.update(asset.read_bytes() if asset.is_file() else b"")
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    try:
        return digest.digest(), list(_imports(ast.parse(source).body, package))
    except (SyntaxError, ImportError):  # The check of the config says what is wrong.
        return digest.digest(), []


def _source_file(module: str) -> Path | None:
    top, *inner = module.split(".")
    for root in _roots(top):
        stem = root.joinpath(*inner)
        for file in (stem.with_suffix(".py"), stem / "__init__.py"):
            if file.is_file():
                return file
    return None


@cache
def _roots(top: str) -> list[Path]:
    """Return where a top-level package lies, unless it is an installed library."""
    if not top.isidentifier() or top == "__main__" or (spec := find_spec(top)) is None:
        return []
    roots = [Path(folder) for folder in spec.submodule_search_locations or ()]
    roots = roots or [Path(spec.origin or "").with_suffix("")] * spec.has_location
    return [r for r in roots if top == "wearlab" or not any(map(r.is_relative_to, _INSTALLED))]


def _imports(statements: Iterable[ast.AST], package: str) -> Iterator[str]:
    for node in statements:
        match node:
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                continue
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                base = resolve_name("." * level + (module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in names))
            case ast.stmt() | ast.excepthandler() | ast.match_case():
                yield from _imports(ast.iter_child_nodes(node), package)
