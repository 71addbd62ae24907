"""A self-contained HTML page. All text is escaped, and figures are embedded."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from mppi_dk.files import write_file


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Section:
    """A heading, and then paragraphs, tables and figures in their order."""

    title: str
    parts: Sequence[str | Table | Figure]


def write_page(path: Path, title: str, summary: str, sections: Sequence[Section]) -> None:
    environment = Environment(loader=PackageLoader("mppi_dk.report", ""), autoescape=True)
    environment.filters["png"] = _png
    environment.tests["table"] = lambda part: isinstance(part, Table)
    page = environment.get_template("page.html").render(
        title=title, summary=summary, sections=sections
    )
    write_file(path, page.encode(), mark=page[: page.index("<html")].encode())


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()
