"""The report as one HTML file, with Plotly inside it."""

import html
import importlib.util
import json
import re
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path

from sweep.description import Listing
from sweep.report.blocks import Block, Chapter, Figure, Notice, shown
from sweep.report.folding import Fold, folded, pieces, title_of
from sweep.store.record import Record

MOST_BYTES = 14_000_000
_TEXT_BYTES = 2_000_000  # Held back for the tables, which are all cut to a length.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_NUMBER = re.compile(r"[-+.,\de]+(\*| (to|of) [-+.,\de]+)?|–|-?inf")


def write_page(path: Path, record: Record, chapters: list[Chapter]) -> None:
    has_figures = any(isinstance(block, Figure) for chapter in chapters for block in chapter.blocks)
    plotly = plotly_script() if has_figures else b""
    body = _Body(room=MOST_BYTES - _TEXT_BYTES - len(plotly))
    lines = [_masthead(record), _contents(chapters), "<main>", *body.sections(chapters, record), "</main>"]
    assets = resources.files("sweep.report")
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=980"><link rel="icon" href="data:,">\n'
        f"<title>{_text(record['name'])}</title>\n"
        f"<style>\n{(assets / 'page.css').read_text(encoding='utf-8')}"
        f"@page {{ @top-left {{ content: {_css_text(record['name'])}; }} }}\n</style></head><body>\n"
    )
    with path.open("wb") as file:
        file.write((head + "\n".join([*lines, ""])).encode(errors="replace"))
        file.writelines([b"<script>", plotly, b"</script>\n<script>\n", (assets / "page.js").read_bytes()])
        file.write(b"</script></body></html>\n")


class _Body:
    """`room` is the bytes that are left for pictures."""

    def __init__(self, room: int) -> None:
        self.room = room

    def sections(self, chapters: list[Chapter], record: Record) -> Iterator[str]:
        for chapter in chapters:
            yield f'<section id="{_anchor(chapter)}"><h2>{_text(chapter.title)}</h2>'
            blocks = [self._fitted(block) if isinstance(block, Figure) else block for block in chapter.blocks]
            yield from map(as_html, folded(blocks) if chapter.folds else blocks)
            if chapter is chapters[-1]:  # Or it could be printed alone on a last page.
                yield _footer(record)
            yield "</section>"

    def _fitted(self, figure: Figure) -> Figure | Notice:
        if (size := len(_figure(figure))) > self.room // 2:  # No one picture may crowd out the rest.
            return Notice(f"“{title_of(figure)}” is too large for this file. result.plot() has it.")
        self.room -= size
        return figure


def as_html(block: Block | Fold) -> str:
    if isinstance(block, Fold):
        summary = f"<summary>{_text(block.label)} <span>{_text(block.detail)}</span></summary>"
        return "\n".join([f"<details>{summary}", *map(as_html, block.blocks), "</details>"])
    if isinstance(block, Figure):
        return _figure(block)
    if isinstance(block, Listing):
        return "\n".join(_listing(block))
    if isinstance(block, Notice):
        return f'<p class="notice">{_text(block.text)}</p>'
    return f"<p>{_text(block)}</p>"


def as_json(plain: object) -> str:
    """Strict JSON, which has no NaN. It may stand in a script: no `</script>` or `<!--` in it ends that."""
    content = json.dumps(plain, separators=(",", ":"), default=lambda v: v.tolist())
    content = re.sub(r'("(?:[^"\\]|\\.)*")|NaN|-?Infinity', lambda found: found[1] or "null", content)
    return content.replace("<", "\\u003c")


def _anchor(chapter: Chapter) -> str:
    return chapter.title.lower().replace(" ", "-")


def _contents(chapters: list[Chapter]) -> str:
    items = "".join(f'<li><a href="#{_anchor(each)}">{_text(each.title)}</a></li>' for each in chapters)
    return f'<nav aria-label="Contents"><ol>{items}</ol><button hidden>Unfold all</button></nav>'


def _css_text(text: str) -> str:
    """A string of CSS in which no character can end the string or the style sheet."""
    return '"' + "".join(f"\\{ord(letter):06x}" for letter in shown(text, 80)) + '"'


def plotly_script() -> bytes:
    """Read as a file: importing plotly would take longer than a small run."""
    spec = importlib.util.find_spec("plotly")
    assert spec and spec.origin, "plotly is not installed"
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def _text(value: object) -> str:
    return html.escape(shown(value, 3000), quote=False)


def _masthead(record: Record) -> str:
    facts = [" and ".join(model["name"] for model in record["models"])]
    facts.append(f"{record['cases']:,} case{'s' * (record['cases'] != 1)}")
    if units := record["units"]:
        facts.append(f"in {units['force']} and {units['length']}")
    facts.append(record["started"][:16].replace("T", " ") + " UTC")
    return f"<header><h1>{_text(record['name'])}</h1><p>{_text(' · '.join(facts))}</p></header>"


def _footer(record: Record) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    tables = ", ".join(f"{name}.parquet" for name in record["tables"])
    made = f"Computed in {record['precision']} precision on {record['device']}, with {versions}."
    return f"<footer>{_text(made)} Every row is in {_text(tables)}.</footer>"


def _figure(figure: Figure) -> str:
    content = as_json({"data": figure.data, "layout": figure.layout})
    style = f'style="height:{int(figure.layout["height"])}px"'
    kind = ' class="narrow"' * figure.narrow
    return f'<figure{kind}><div {style}></div><script type="application/json">{content}</script></figure>'


def _listing(listing: Listing) -> Iterator[str]:
    cells = [[shown(value, 3000) for value in row] for row in listing.rows]
    columns = list(zip(*cells, strict=True)) or [()] * len(listing.header)
    styles = [
        " class=number" if _is_numeric(column) else " class=word" * all(len(cell) < 20 for cell in column)
        for column in columns
    ]
    for number, group in enumerate(pieces(listing)):
        caption = listing.caption + " (continued)" * bool(number)
        yield "<table>" + (f"<caption>{_text(caption)}</caption>" if listing.caption else "")
        if any(listing.header):
            line = "".join(f"<th{styles[i]}>{_text(listing.header[i])}" for i in group)
            yield f"<thead><tr>{line}</thead>"
        for at, row in enumerate(cells):
            line = "".join(f"<td{styles[i]}>{_text(row[i])}" for i in group)
            yield f"<tr{' class=stressed' * (at == listing.stressed)}>{line}"
        yield "</table>"
    if listing.left_out:
        yield f'<p class="aside">… and {listing.left_out:,} more rows.</p>'


def _is_numeric(column: Sequence[str]) -> bool:
    """Mostly numbers, and no long text."""
    filled = [cell for cell in column if cell]
    return 2 * sum(bool(_NUMBER.fullmatch(c)) for c in filled) > len(filled) and max(map(len, filled)) < 30
