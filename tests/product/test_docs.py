"""The manual's examples and links."""

import os
import re
import subprocess
import sys

import pytest

from support import BIN, ROOT, gridtempo

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, pages=PAGES):
    pattern = rf"```{language}\n(.*?)```"
    return [block for page in pages for block in re.findall(pattern, page.read_text(encoding="utf-8"), re.S)]


@pytest.mark.parametrize("text", blocks("yaml"), ids=range(len(blocks("yaml"))))
def test_a_yaml_example_is_valid(tmp_path, text):
    (tmp_path / "example.yaml").write_text(text)
    done = gridtempo("check", tmp_path / "example.yaml")
    assert (done.returncode, done.stderr) == (0, "")


def test_the_python_example_runs(tmp_path):
    done = subprocess.run([sys.executable, "-c", "\n".join(blocks("python"))], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_readmes_commands_run(tmp_path):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", blocks("sh", PAGES[:1])[-1]], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "exported/results/report.html").exists()


def test_every_link_leads_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))]
    assert len(links) > 15
    assert [link for page, link in links if not (page.parent / link).exists()] == []
