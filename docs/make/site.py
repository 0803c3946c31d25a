"""A hook for MkDocs. A link that leaves docs/, as to a config, leads to a page that shows that file."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]*")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    linked = {_outside(link, page) for page in pages for link in LINK.findall(page.content_string)}
    linked.discard(None)
    for path in sorted(linked.union(*map(_files_in, linked))):
        files.append(File.generated(config, _page_of(path), content=_shown(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def moved(link: re.Match[str]) -> str:
        path = _outside(link[0], page.file)
        return "../" * page.file.src_uri.count("/") + _page_of(path) if path else link[0]

    return markdown if page.file.generated_by else LINK.sub(moved, markdown)


def _outside(link: str, page: File) -> Path | None:
    """What a link leads to, if that is in the source but not in the manual. MkDocs judges all others."""
    path = Path(os.path.normpath((DOCS / page.src_uri).parent / link))
    return path if path.exists() and path.is_relative_to(ROOT) and not path.is_relative_to(DOCS) else None


def _files_in(path: Path) -> list[Path]:
    return sorted(each for each in path.glob("*") if each.is_file())


def _page_of(path: Path) -> str:
    return f"source/{path.relative_to(ROOT).as_posix()}.md"


def _shown(path: Path) -> str:
    if path.is_dir():
        body = "".join(f"- [`{each.name}`]({path.name}/{each.name}.md)\n" for each in _files_in(path))
    else:
        body = f"````{path.suffix[1:]}\n{path.read_text(encoding='utf-8').rstrip()}\n````\n"
    return f"---\nsearch: {{ exclude: true }}\n---\n\n# `{path.relative_to(ROOT).as_posix()}`\n\n{body}"
