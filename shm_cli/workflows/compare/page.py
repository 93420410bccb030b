"""report.html: one page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from shm_cli import __version__
from shm_cli.core.messages import printable
from shm_cli.evaluation.gate import Verdict
from shm_cli.evaluation.report import Row
from shm_cli.evaluation.summary import group, summarise
from shm_cli.files.atomic import write_text
from shm_cli.workflows.compare.gallery import strips
from shm_cli.workflows.compare.plots import TITLES, Plot


def write_page(
    path: Path,
    rows: Sequence[Row],
    plots: Sequence[Plot],
    verdicts: Sequence[Verdict] | None,
    settings: Mapping[str, Any],
) -> None:
    """`verdicts` is None if there was no baseline."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        # Not isinstance: the template's own markup is a subclass of str.
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_url": _data_url, "number": _number}
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    shown, left_out = strips(rows)
    page = environment.from_string(template).render(
        version=__version__,
        counts={name: len(group(rows, name)) for name in ("picture", "method", "seed")},
        rows=rows,
        summary=summarise(rows),
        verdicts=verdicts,
        plots={TITLES[plot.name]: plot.files["svg"] for plot in plots},
        strips=shown,
        left_out=left_out,
        settings={name: _words(value) for name, value in settings.items() if value is not None},
    )
    write_text(path, page)


def _data_url(data: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _number(value: float | None, spec: str = "g") -> str:
    return "–" if value is None else format(value, spec)


def _words(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
