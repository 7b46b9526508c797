"""What a wheel holds."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

LAYERS = ("scenarios", "market", "agents", "analysis", "sim")


def source_files(root):
    found = [path for layer in LAYERS for path in (root / layer).rglob("*") if path.is_file()]
    found = [path for path in found if "__pycache__" not in path.parts and path.name[0] != "."]
    return [root / "__init__.py", root / "py.typed", *found]


def test_the_wheel_holds_every_source_and_data_file_and_nothing_else(root, tmp_path):
    copy = tmp_path / "a-clone"
    junk = shutil.ignore_patterns(".*", "__pycache__", "build", "runs", "*.egg-info", "*env")
    shutil.copytree(root, copy, ignore=junk)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, copy]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {
        f"rollmarket/{path.relative_to(root).as_posix()}" for path in source_files(root)
    }


def test_every_imported_library_is_declared(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    lines = [line for extra in ("game", "cluster", "rl", "pypsa") for line in extras[extra]]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"] + lines}
    trees = [ast.parse(p.read_text("utf-8")) for p in source_files(root) if p.suffix == ".py"]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    imported = [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    imported += [
        node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    ]
    libraries = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
    providers = packages_distributions()
    assert {providers[name][0].lower().replace("_", "-") for name in libraries} <= declared
