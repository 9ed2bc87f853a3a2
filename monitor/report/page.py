"""Writes sections as one HTML file, and each table and figure as a file of its own beside it."""

import base64
import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from ...streams.errors import UserError
from ...streams.sheets import open_sheet
from .document import Block, Figure, Section, Table
from .plots import render

_CONTENTS = "contents.csv"
_OUR_FILE = re.compile(r"[a-z0-9-]+\.(csv|svg|pdf)")


@dataclass(kw_only=True)
class Page:
    kicker: str
    title: str
    facts: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    simulated: bool = False
    warnings: Sequence[str] = field(default_factory=list)


def files_folder(out: Path) -> Path:
    return out.with_name(f"{out.stem}-files")


def check_target(out: Path) -> None:
    """Before the work, so that a slip of the hand neither wastes it nor overwrites a recording."""
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise UserError(f"--out cannot be {out}; name a file that ends in .html")
    files_folder(out).mkdir(parents=True, exist_ok=True)
    if not any(files_folder(out).iterdir()):
        files_folder(out).rmdir()


def write_page(page: Page, out: Path, progress: Callable[[float], None] = lambda _: None) -> None:
    folder = files_folder(out)
    folder.mkdir(parents=True, exist_ok=True)
    _remove_earlier(folder)
    total = sum(isinstance(b, Figure) for section in page.sections for b in section.blocks)
    numbers: Counter[str] = Counter()
    contents: list[tuple[str, str, str]] = []

    def save(section: Section, block: Block) -> dict[str, object]:
        if isinstance(block, str):
            return {"text": block}
        kind = type(block).__name__
        series = f"{kind} {'S' if isinstance(block, Table) and block.folded else ''}"
        numbers[series] += 1
        label, stem = f"{series}{numbers[series]}", f"{section.name}-{block.name}"
        if isinstance(block, Table):
            _save_table(block, folder / f"{stem}.csv", simulated=page.simulated)
            contents.append((f"{stem}.csv", label, f"{block.caption} {block.note}".strip()))
            link = _embedded("text/csv", (folder / f"{stem}.csv").read_bytes())
            overs = [(o, len(list(run))) for o, run in groupby(c.over for c in block.columns)]
            return {"table": block, "label": label, "stem": stem, "link": link, "overs": overs}
        files = render(block, ("svg", "pdf"), simulated=page.simulated)
        for suffix, content in files.items():
            (folder / f"{stem}.{suffix}").write_bytes(content)
            contents.append((f"{stem}.{suffix}", label, block.caption))
        progress(numbers[series] / total)
        link = _embedded("image/svg+xml", files["svg"])
        return {"figure": block, "label": label, "stem": stem, "link": link}

    shown = [(s, [save(s, block) for block in s.blocks]) for s in page.sections if s.blocks]
    with open_sheet(folder / _CONTENTS, ("file", "label", "caption")) as sheet:
        sheet.write(contents)
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["prose"] = _prose
    absent = [section for section in page.sections if not section.blocks]
    html = templates.get_template("page.html").render(page=page, shown=shown, absent=absent)
    out.write_text(html, encoding="utf-8")


def _save_table(table: Table, path: Path, *, simulated: bool) -> None:
    header, rows = table.flat()
    header = [re.sub(r"\W+", "_", name.lower()).strip("_") for name in header]
    with open_sheet(path, [*header, *["simulated"] * simulated]) as sheet:
        sheet.write([*row, *["yes"] * simulated] for row in rows)


def _remove_earlier(folder: Path) -> None:
    """A table that this page no longer has must not lie beside it. Other files are not ours."""
    if (folder / _CONTENTS).is_file():
        with (folder / _CONTENTS).open(encoding="utf-8", errors="replace", newline="") as file:
            names = [row[0] for row in csv.reader(file) if row and _OUR_FILE.fullmatch(row[0])]
        for name in names:
            (folder / name).unlink(missing_ok=True)


def _prose(text: str) -> Markup:
    """Keeps a range and its unit on one line, and sets `keys` as code."""
    text = re.sub(r"(?<=\d) (?=(%|ms|s|min|h|dB|Hz|[mµ]V|[kM]?Ω)(?!\w))", "\u00a0", text)
    text = re.sub(r"(?<=\d)–(?=\d)", "\u2060–\u2060", text)
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _embedded(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
