"""Writes docs/reference/: `python -m docs.make.reference`."""

from docs.make.reference import FOLDER, pages

written = pages()
for stale in FOLDER.rglob("*.md"):
    stale.unlink()
for name, text in written.items():
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    (FOLDER / name).write_text(text, encoding="utf-8")
