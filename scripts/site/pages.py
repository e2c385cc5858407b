"""Gather the site's source in one folder: the manual, what it links to, and the references.

The pages in docs/ are plain Markdown, so all that only Sphinx understands is added here.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from scripts.docs import DOCS
from scripts.site.api import api_pages
from scripts.site.commands import command_pages

ROOT = DOCS.parent
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")


def stage(folder: Path) -> None:
    shutil.copytree(DOCS, folder, ignore=shutil.ignore_patterns("*.md", "conf.py", "_*"))
    pages = {
        path.name: _relinked(path, folder) for path in (*DOCS.glob("*.md"), *ROOT.glob("*.md"))
    }
    commands, command_list = command_pages(pages)
    api, api_list = api_pages()
    pages["commands.md"] += f"\n{command_list}\n{_contents(commands)}"
    pages["api.md"] += f"\n{api_list}\n{_contents(api)}"
    for name in pages:
        # Such as validation-published.md, which goes under validation.md in the menu.
        if parts := [part for part in sorted(pages) if part.startswith(f"{name[:-3]}-")]:
            pages[name] += _contents(parts)
    pages["index.md"] += _menu(pages["index.md"])
    for name, text in (pages | commands | api).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def _relinked(page: Path, folder: Path) -> str:
    """The README and its neighbors join the pages of docs/. Other files become downloads."""

    def moved(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        if target.is_relative_to(DOCS.resolve()):
            return target.relative_to(DOCS.resolve()).as_posix()
        if target.is_file() and not (target.suffix == ".md" and target.parent == ROOT.resolve()):
            copy = Path("files", target.relative_to(ROOT.resolve())).as_posix() + ".txt"
            (folder / copy).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(target, folder / copy)
            return copy
        return target.name

    return _LINK.sub(moved, page.read_text(encoding="utf-8"))


def _menu(index: str) -> str:
    """Each section of the index is a part of the menu, with the pages that it lists first."""
    menu, listed = "", set()
    for section in index.split("\n## ")[1:]:
        links = re.findall(r"\[([^]]+)\]\(([\w-]+)\.md\)", section)
        entries = {page: " ".join(title.split()) for title, page in links if page not in listed}
        listed |= entries.keys()
        lines = [f"{title[0].upper()}{title[1:]} <{page}>" for page, title in entries.items()]
        menu += _contents(lines, caption=section.partition("\n")[0])
    return menu


def _contents(entries: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])
