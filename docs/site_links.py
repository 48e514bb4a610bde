"""A MkDocs hook that keeps links to the rest of the repository working on the site, as they do between the plain files.

The README, the examples and whatever else a page links to outside `docs` are copied to the site's `repository`.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_DOCS = Path(__file__).parent
_COPIES = "repository/"
_OUTWARD_LINK = re.compile(r"\]\(\.\./([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files that the pages link to. One that does not exist is left for MkDocs to report."""
    texts = [page.read_text(encoding="utf-8") for page in _DOCS.glob("*.md")]
    for path in sorted({path for text in texts for path in _OUTWARD_LINK.findall(text)}):
        source = _DOCS.parent / path
        if source.is_file():
            files.append(File.generated(config, _COPIES + path, abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point the manual's links at those copies, and the copies' links at the manual."""
    if page.file.src_uri.startswith(_COPIES):
        return markdown.replace("](docs/", "](../")
    return markdown.replace("](../", f"]({_COPIES}")
