"""HTML pages that work offline. A page's template extends `templates/base.html`."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from hydroarena.publish.tables import is_numeric


def render(template: str, **context: Any) -> str:
    """Fill a template from `templates/`. Every text is escaped unless it is `Markup`."""
    return _environment().get_template(template).render(context)


def html_table(
    text: pd.DataFrame,
    *,
    sortable: bool = False,
    values: pd.DataFrame | None = None,
    marked: Iterable[bool] = (),
    heading: str | None = None,
) -> Markup:
    """Render a frame of text as an HTML table that scrolls sideways on a narrow screen.

    `values` holds unrounded numbers to sort by, for any of the columns, in the same row order.
    `marked` rows are highlighted. The cells of the column `heading` name their rows, and stay in
    view. The index is left out.
    """
    heads, columns = [], []
    for title, cells in text.items():
        texts = cells.fillna("").astype(str)
        side = ' class="n"' if is_numeric(texts) else ""
        tag, role = ("th", ' scope="row"') if title == heading else ("td", side)
        keys = [""] * len(texts)
        if sortable and values is not None and title in values:
            keys = ["" if pd.isna(v) else f' data-v="{float(v):.7g}"' for v in values[title]]
        label = f'<button type="button">{escape(title)}</button>' if sortable else escape(title)
        kind = ' class="names"' if title == heading else side
        heads.append(f'<th scope="col"{kind}>{label}</th>')
        columns.append(
            [f"<{tag}{role}{k}>{escape(t)}</{tag}>" for t, k in zip(texts, keys, strict=True)]
        )
    marks = {position for position, mark in enumerate(marked) if mark}
    rows = [
        ('<tr class="marked">' if position in marks else "<tr>") + "".join(row) + "</tr>\n"
        for position, row in enumerate(zip(*columns, strict=True))
    ]
    opening = '<table class="sortable">' if sortable else "<table>"
    return Markup(
        f'<div class="scroll">{opening}<thead><tr>{"".join(heads)}</tr></thead>\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hydroarena.publish"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["html_table"] = html_table
    return environment
