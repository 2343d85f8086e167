"""A Sphinx extension that lets the pages stay plain Markdown: it adds what only the site needs as it reads them."""

import re
from pathlib import Path

from sphinx.application import Sphinx


def navigation(index: str) -> str:
    """The sidebar, with a part for each heading of the index that has a list of pages under it."""
    trees = []
    for part in index.split("\n## ")[1:]:
        if pages := re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", part, re.MULTILINE):
            entries = "\n".join(f"{title} <{page}>" for title, page in pages)
            trees.append(f"\n```{{toctree}}\n:caption: {part.splitlines()[0]}\n:hidden:\n\n{entries}\n```\n")
    return "".join(trees)


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the index its sidebar. A link to a file of the repository becomes a download, and one to a folder text."""

    def unless_a_folder(link: re.Match[str]) -> str:
        return link[1] if Path(app.srcdir, link[2]).is_dir() else link[0]

    source[0] = re.sub(r"\[([^\]]*)\]\((\.\./[^)]*)\)", unless_a_folder, source[0])
    if page == "index":
        source[0] += navigation(source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
