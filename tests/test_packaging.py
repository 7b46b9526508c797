"""What a wheel holds, and what is public."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import rollmarket as rm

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
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    text = "\n".join(path.read_text("utf-8") for path in source_files(root) if path.suffix == ".py")
    imported = set(re.findall(r"^\s*(?:from (\w+)[\w.]* import|import (\w+))", text, re.MULTILINE))
    libraries = {a or b for a, b in imported} - sys.stdlib_module_names
    providers = packages_distributions()
    assert {providers[name][0].lower().replace("_", "-") for name in libraries} <= declared


def test_the_public_names_are_these_and_all_load():
    assert dir(rm) == [
        *("InputError", "MarketView", "Result", "RunError", "Scenario", "Simulation", "Sizing"),
        *("SolveError", "build_scenario", "check_scenario", "compare", "import_scenario"),
        *("list_builtins", "load_scenario", "new_scenario", "open_result", "settle", "simulate"),
        "size_reserves",
    ]
    assert all(getattr(rm, name).__doc__ for name in dir(rm))
