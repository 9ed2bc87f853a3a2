"""The one way that text becomes HTML. Every value is escaped, so a name or a note stays text."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..streams import phrases

_FOLDER = Path(__file__).parent
_templates = Environment(
    loader=FileSystemLoader(_FOLDER),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters.update(
    number=phrases.number_text,
    ohm=phrases.ohm_text,
    span=phrases.span_text,
    word=phrases.word_text,
    worn=phrases.worn_text,
    share=phrases.share_text,
    size=phrases.size_text,
    scaled=phrases.scaled_text,
)


def render(template: str, **values: object) -> str:
    """Fills a template, which is named by its path in this package."""
    return _templates.get_template(template).render(values)


def stylesheet() -> str:
    sheets = sorted((_FOLDER / "style").glob("*.css"))
    return "\n".join(sheet.read_text("utf-8") for sheet in sheets)
