"""Writing claims.json, the figures with their numbers, and report.html."""

import base64
import inspect
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from caudate.core.files import check_writable, write_text
from caudate.core.results import write_csv
from caudate.core.text import number
from caudate.core.version import __version__
from caudate.papers import claims as verdicts
from caudate.papers.catalogue import PAPERS, Paper
from caudate.papers.replication import Replication
from caudate.plot.style import render, styled
from caudate.report.numbers import figure_numbers

CLAIMS_FORMAT_VERSION = 1


def write_replication(
    papers: Sequence[str], seed: int, quick: bool, folder: Path
) -> list[dict[str, Any]]:
    """Recompute the papers into the folder, and return their claims."""
    with Replication.begin(papers, seed, quick, progress=True) as replication:
        for name in ("claims.json", "report.html", "figures/any"):
            check_writable(folder / name)
        claims = replication.claims()
        sections = [
            {
                "paper": paper,
                "claims": [claim for claim in claims if claim["paper"] == paper.name],
                "figures": _write_figures(replication, paper, folder / "figures"),
                "tables": _write_tables(replication, paper, folder / "figures"),
            }
            for paper in replication.papers
        ]
    stamp = {"caudate_version": __version__, "format_version": CLAIMS_FORMAT_VERSION}
    write_text(
        folder / "claims.json",
        json.dumps([claim | stamp for claim in claims], indent=1, allow_nan=False) + "\n",
    )
    names = [paper.name for paper in replication.papers] if len(sections) < len(PAPERS) else []
    command = " ".join(["caudate replicate", *names, f"--seed {seed}", *["--quick"] * quick])
    write_text(
        folder / "report.html",
        _page(sections=sections, claims=claims, seed=seed, quick=quick, command=command),
    )
    return claims


def _caption(function: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(function) or "").split())


def _write_figures(replication: Replication, paper: Paper, folder: Path) -> list[dict[str, str]]:
    entries = []
    for name, draw in paper.part("figures").FIGURES.items():
        replication.announce(f"Drawing {paper.name}, figure {name}", 1.0)
        figure = styled(draw)(replication.study)
        picture = render(figure, "svg")
        write_text(folder / f"{paper.name}-{name}.svg", picture.decode())
        write_csv(figure_numbers(figure), folder / f"{paper.name}-{name}.csv")
        title = f"Figure {name.upper()}" if name[0].isdigit() else name.capitalize()
        entries.append(
            {"title": title, "caption": _caption(draw), "svg": base64.b64encode(picture).decode()}
        )
    return entries


def _write_tables(replication: Replication, paper: Paper, folder: Path) -> list[dict[str, Any]]:
    entries = []
    for name, tabulate in paper.part("figures").TABLES.items():
        table = tabulate(replication.study)
        write_csv(table, folder / f"{paper.name}-table-{name}.csv")
        entries.append({"title": f"Table {name}", "caption": _caption(tabulate), "table": table})
    return entries


def _page(**content: Any) -> str:
    environment = Environment(
        loader=PackageLoader("caudate.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template("report.html").render(
        version=__version__, verdicts=verdicts, **content
    )
