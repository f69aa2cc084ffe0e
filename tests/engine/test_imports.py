import ast
import sys

from ..support import ROOT


def test_the_engine_imports_only_the_standard_library_and_itself():
    modules = set()
    for path in (ROOT / "octquant_cli/engine").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level < 2, path
                modules.update([node.module] * (node.level == 0))
    assert "array" in modules
    assert {module.split(".")[0] for module in modules} <= sys.stdlib_module_names
