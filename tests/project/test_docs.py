"""The manual's examples and links."""

import json
import os
import re
import shlex
import subprocess
import sys

import jsonschema
import pytest
import yaml

from gridtempo.analysis import open_comparison
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from gridtempo.federations.cli.scenario_arguments import checked_study, loaded_scenario
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.processes import assign_hosts
from gridtempo.federations.study.definition import is_study, load_study
from support import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, pages=PAGES):
    pattern = rf"```{language}\n(.*?)```"
    return [block for page in pages for block in re.findall(pattern, page.read_text(encoding="utf-8"), re.S)]


@pytest.mark.parametrize("text", blocks("yaml"), ids=range(len(blocks("yaml"))))
def test_a_yaml_example_is_valid(tmp_path, text):
    (tmp_path / "example.yaml").write_text(text)
    if is_study(tmp_path / "example.yaml"):
        scenarios = [case.settings for case in load_study(tmp_path / "example.yaml").cases]
    else:
        scenarios = [load_settings(tmp_path / "example.yaml")]
    for settings in scenarios:
        assert assign_hosts(settings, plan_federates(settings)) or not settings.hosts
        assert warnings_for(settings) == []


@pytest.mark.slow
def test_the_python_example_runs(tmp_path):
    done = subprocess.run([sys.executable, "-c", "\n".join(blocks("python"))], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_readmes_commands_run(tmp_path):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", blocks("sh", PAGES[:1])[-1]], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "exported/results/report.html").exists()


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_tutorials_commands_run(tmp_path):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    script = "\n".join(blocks("sh", [ROOT / "docs/tutorial.md"]))
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=environment, check=True)
    assert open_comparison(tmp_path / "speeds").summary["cover_time_s"].nunique() > 1


@pytest.mark.parametrize("command", blocks("sh", [ROOT / "docs/cookbook.md"])[1:], ids=range(2, 11))
def test_a_recipe_of_the_cookbook_passes_the_checks(command):
    _, verb, name, *words = shlex.split(command)
    options = list(zip(words[::2], words[1::2], strict=True))
    assignments = [value for option, value in options if option == "--set"]
    if verb == "compare":
        vary = [value for option, value in options if option == "--vary"]
        assert len(checked_study(name, assignments, vary=vary, seeds=None, efficiency=False).cases) > 1
    else:
        assert loaded_scenario(name, assignments).name == name


def test_the_manuals_first_page_leads_to_every_other():
    index = ROOT / "docs/index.md"
    linked = set(re.findall(r"\]\(([\w-]+\.md)", prose(index)))
    assert linked == {page.name for page in index.parent.glob("*.md")} - {index.name}


def test_the_json_schema_takes_the_shipped_scenarios_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft7Validator(json.loads((ROOT / "docs/scenario.schema.json").read_text("utf-8")))
    for path in (ROOT / "configs/scenarios").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    assert not validator.is_valid({"feeders": {"main": {"cuont": 2}}})
    assert not validator.is_valid({"market": {"kind": "bazaar"}})


def prose(page):
    """The page's text without its code blocks, in which a comment would look like a heading."""
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    """The anchors of the page's headings, as GitHub spells them."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    """Whether the link's file exists, and has the heading that the link names, if it names one."""
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not target.exists():
        return False
    return not anchor or anchor in anchors(target)


def test_every_link_leads_somewhere():
    links = []
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        links += [(page, link) for link in re.findall(r"\]\(([^):]+)\)", prose(page))]
    assert len(links) > 15
    assert [(page.name, link) for page, link in links if not leads_somewhere(page, link)] == []


def test_a_link_to_a_missing_file_or_heading_is_caught():
    readme = ROOT / "README.md"
    assert leads_somewhere(readme, "docs/results.md#table-auction_rounds")
    assert not leads_somewhere(readme, "docs/no-such-page.md")
    assert not leads_somewhere(readme, "docs/results.md#no-such-heading")
    assert not leads_somewhere(readme, "#no-such-heading")
