"""Imports go one way, from the command down to the engine, inside functions too."""

import ast
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from .support import ROOT

PACKAGE = "octquant_cli"
# Each may import from itself and from those after it.
ORDER = """
    __main__ cli api repository pipeline search palettes read write metadata
    metric remap content pixels
    parallel picture options messages windows errors engine
""".split()  # noqa: SIM905
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / PACKAGE).rglob("*.py")
}
MODULES = sorted(FILES.keys() - {PACKAGE})


@cache
def imports(module):
    return list(_imports(module))


def _imports(module):
    path = FILES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{source}.{alias.name}") in FILES else source


def rank(module):
    inner = module.removeprefix(f"{PACKAGE}.")
    return ORDER.index(max((n for n in ORDER if f"{inner}.".startswith(f"{n}.")), key=len))


def test_imports_go_down_the_order():
    pairs = [(module, name) for module in MODULES for name in imports(module) if name in MODULES]
    assert pairs
    assert [(module, name) for module, name in pairs if rank(name) < rank(module)] == []


def test_no_imports_form_a_circle():
    graph = {module: set(imports(module)) & set(MODULES) for module in MODULES}
    assert sorted(TopologicalSorter(graph).static_order()) == MODULES


def test_the_methods_do_not_import_each_other():
    classic = [module for module in MODULES if ".engine.classic" in module]
    assert classic
    assert [name for module in classic for name in imports(module) if ".refined" in name] == []


def test_the_engine_imports_only_the_standard_library():
    engine = [module for module in MODULES if module.startswith(f"{PACKAGE}.engine")]
    outside = {name.split(".")[0] for m in engine for name in imports(m) if name not in engine}
    assert "array" in outside
    assert outside <= sys.stdlib_module_names
