"""The layout that docs/architecture.md describes, the style rules that a program can check, and the generated files."""

import ast
import graphlib
import importlib.util
import re
import runpy
import subprocess
import sys

import pytest

from gridtempo.federates.mechanisms.registry import DESIGNS
from support import ROOT

ROLES = (
    "clock",
    "exchange",
    "feeder",
    "forecaster",
    "frequency",
    "guest",
    "hardware",
    "market",
    "population",
    "transmission",
)
# Each may import only those before it. The small modules of `federates` come before all, and its roles after.
FEDERATES = ("keys", "messages", "network", "resources", "mechanisms")
FEDERATIONS = (
    "series",
    "scenario",
    "plan",
    "external",
    "checks",
    "launch",
    "study",
    "learning",
    "api",
    "validation",
    "cli",
)
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("analysis", "configs", "federates", "federations")
    for path in sorted((ROOT / top).rglob("*.py"))
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}


def imports_of(module):
    """All that it imports, inside functions and for type checking too. Our own modules are named from the root."""
    package = ".".join(("gridtempo", *PATHS[module].relative_to(ROOT).parts[:-1]))
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{base}.{alias.name}".removeprefix("gridtempo.")
                yield submodule if submodule in PATHS else base.removeprefix("gridtempo.")


IMPORTS = {module: set(imports_of(module)) for module in PATHS}
OWN_IMPORTS = {module: imported & PATHS.keys() for module, imported in IMPORTS.items()}


def part(module, depth):
    return [*module.split("."), "", ""][depth]


def reached_from(module):
    reached, waiting = set(), [module]
    while waiting:
        new = OWN_IMPORTS[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def rank_in_federates(name):
    if name in ROLES:
        return len(FEDERATES)
    return FEDERATES.index(name) if name in FEDERATES else -1


def is_allowed(module, imported):
    top, target_top = part(module, 0), part(imported, 0)
    place, target = part(module, 1), part(imported, 1)
    if top != target_top:
        return top == "federations" or (top, target_top) == ("analysis", "federates")
    if place == target or top == "analysis" or place in ("", "__main__"):
        return True
    if top == "federations":
        return target in FEDERATIONS and FEDERATIONS.index(target) < FEDERATIONS.index(place)
    if target == "runtime":  # only a role's host, and what keeps its tables, deal with signals and recording
        return place in ROLES and module.rpartition(".")[2] in ("federate", "records", "monitor")
    return rank_in_federates(target) < max(rank_in_federates(place), 0)


def test_each_package_imports_only_what_stands_before_it():
    assert [(module, own) for module in PATHS for own in OWN_IMPORTS[module] if not is_allowed(module, own)] == []


@pytest.mark.parametrize(
    ("module", "imported"),
    [
        ("federates.mechanisms.differential.lots", "federates.runtime.ports"),
        ("federates.network.model", "federates.mechanisms.base"),
        ("federates.resources.portfolio", "federates.mechanisms.bidding"),
        ("federates.market.federate", "federates.feeder.federate"),
        ("federates.population.payments", "federates.runtime.ports"),
        ("federates.timebase", "federates.messages"),
        ("federates.market.federate", "analysis.tables"),
        ("analysis.run", "federations.api"),
        ("federations.scenario.schema", "federations.plan.grids"),
        ("federations.launch.running", "federations.cli.terminal"),
    ],
)
def test_the_layering_rule_refuses(module, imported):
    assert not is_allowed(module, imported)


def test_there_is_no_import_circle():
    order = list(graphlib.TopologicalSorter(OWN_IMPORTS).static_order())  # raises, and names the circle
    assert len(order) == len(PATHS)


@pytest.mark.parametrize(
    ("library", "homes"),
    [
        ("helics", ("federates.runtime.",)),
        ("dss", ("federates.network.opendss.engine",)),
        ("distributed", ("federations.study.cluster.connection",)),
        ("gymnasium", ("federations.learning.environment",)),
        ("starlette", ("federates.guest.openadr.",)),
        ("uvicorn", ("federates.guest.openadr.server",)),
        ("typer", ("federations.cli.",)),
        ("rich", ("federations.cli.",)),
        ("pandapower", ("federates.network.", "federates.feeder.reference")),
        ("pyarrow", ("analysis.", "federations.series.texts", "federations.series.typed_cells")),
        ("pandas", ("analysis.", "federations.", "federates.network.")),
        ("pathlib", ("analysis", "federations.", "federates.network.", "federates.keys.", "federates.text")),
    ],
)
def test_a_library_is_used_only_where_it_belongs(library, homes):
    users = [module for module in PATHS if any(part(name, 0) == library for name in IMPORTS[module])]
    assert users
    assert [module for module in users if not module.startswith(homes)] == []


def test_the_two_sides_of_a_market_never_import_each_other():
    sides = {
        side: {module for module in PATHS if re.fullmatch(rf"federates\.mechanisms\..*{side}", module)}
        for side in ("clearing", "bidding")
    }
    assert min(map(len, sides.values())) > 4
    for side, other in (("clearing", "bidding"), ("bidding", "clearing")):
        assert [module for module in sides[side] if reached_from(module) & sides[other]] == []


def test_only_the_registry_leads_to_a_mechanism():
    assert {path.parent.name for path in (ROOT / "federates/mechanisms").glob("*/*.py")} == set(DESIGNS)
    outside = [module for module in PATHS if not module.startswith("federates.mechanisms")]
    inside = tuple(f"federates.mechanisms.{kind}" for kind in DESIGNS)
    assert [(module, own) for module in outside for own in OWN_IMPORTS[module] if own.startswith(inside)] == []
    naming = [module for module in outside if re.search("negotiat|matcher", PATHS[module].read_text("utf-8"), re.I)]
    assert len(naming) <= 3, naming


def test_nothing_branches_on_the_kind_of_a_market_or_a_device():
    comparison = re.compile(r"(market|devices)\.kind (==|!=|in|not in) ")
    assert [module for module, path in PATHS.items() if comparison.search(path.read_text(encoding="utf-8"))] == []


def test_markets_see_the_network_only_through_its_interface():
    markets = [module for module in PATHS if module.startswith(("federates.mechanisms", "federates.market"))]
    assert [module for module in markets if "federates.network.model" in OWN_IMPORTS[module]] == []


def test_a_federate_loads_no_heavy_library_that_it_does_not_need():
    sides = [module for module in PATHS if re.fullmatch(r"federates\.mechanisms\.\w+\.(clearing|bidding)", module)]
    modules = [*sides, *(f"federates.{role}.federate" for role in ("population", "market", "feeder", "transmission"))]
    script = "".join(f"import gridtempo.{module}\n" for module in modules) + "import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"pydantic", "pandas", "pandapower", "cvxpy"}.intersection(loaded) == set()


def test_no_statement_assigns_unrelated_values():
    def joins(node):
        if not (isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple)):
            return False
        if not isinstance(node.value, ast.Tuple):
            return False
        is_swap = sorted(map(ast.unparse, node.targets[0].elts)) == sorted(map(ast.unparse, node.value.elts))
        return not is_swap

    assert [f"{module}:{node.lineno}" for module in PATHS for node in ast.walk(TREES[module]) if joins(node)] == []


def test_every_public_class_and_function_has_a_docstring():
    """A method may rely on that of the method which it overrides."""
    classes = [node for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)]

    def inherits_docstring(owner, name):
        base_names = {ast.unparse(base).partition("[")[0] for base in owner.bases}
        bases = [node for node in classes if node.name in base_names and node is not owner]
        documented = (node for base in bases for node in base.body if getattr(node, "name", "") == name)
        return any(map(ast.get_docstring, documented)) or any(inherits_docstring(base, name) for base in bases)

    def lacking(body):
        public = (node for node in body if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_")
        return [node.name for node in public if not ast.get_docstring(node)]

    missing = [f"{module}.{name}" for module, tree in TREES.items() for name in lacking(tree.body)]
    for owner in (node for node in classes if node.name[0] != "_"):
        missing += [f"{owner.name}.{name}" for name in lacking(owner.body) if not inherits_docstring(owner, name)]
    assert missing == []


def test_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == {
        "compatibility",
        "end_to_end",
        "project",
    }


def test_generated_files_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["generated_files"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make generated`"
