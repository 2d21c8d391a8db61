"""Write a table of text as Markdown or LaTeX, escaping names so that they stay plain text."""

import re
import unicodedata

import pandas as pd

_NUMBER = re.compile(r"[<>]?[-+]?\d+(\.\d*)?(e[-+]?\d+)?%?")
_RANGE = re.compile(r" to | \((?=\S+ to )")
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$#!@:]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as arguments of the line break before it.
        "[": "{[}",
        "*": "{*}",
    }
)
_SHRINK_TO_FIT = [
    r"\small\setlength{\tabcolsep}{3pt}",
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
]
_ARABIC_PREAMBLE = [
    "% For the Persian or Arabic names, compile with LuaLaTeX and add to the preamble:",
    r"% \usepackage[english,bidi=basic]{babel}",
    r"% \babelprovide[import,onchar=ids fonts]{persian}",
    r"% \babelfont[persian]{rm}{DejaVu Sans}",
]


def is_numeric(cells: pd.Series) -> bool:
    """Say whether a column of text holds numbers, and so should be aligned right."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(_NUMBER.fullmatch(_RANGE.split(cell)[0]) for cell in filled)


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)


def latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", one_line(text).translate(_LATEX))


def to_markdown(table: pd.DataFrame) -> str:
    """Write a Markdown table, padded so that it also reads as plain text. The index is left out."""
    columns = []
    for title, cells in table.items():
        texts = [markdown_text(text) for text in (str(title), *cells)]
        width = max(3, *map(len, texts))
        right = is_numeric(cells)
        padded = [text.rjust(width) if right else text.ljust(width) for text in texts]
        rule = "-" * (width - 1) + (":" if right else "-")
        columns.append([padded[0], rule, *padded[1:]])
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*columns, strict=True))


def markdown_section(title: str, remark: str, table: pd.DataFrame) -> str:
    return f"\n## {markdown_text(title)}\n\n{markdown_text(remark)}\n\n{to_markdown(table)}"


def to_latex(table: pd.DataFrame, caption: str | None = None) -> str:
    """Write a booktabs `tabular`, inside a `table` if it has a caption. The index is left out."""
    numeric = [is_numeric(cells) for _, cells in table.items()]
    lines = [
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
        r"\toprule",
        _latex_row([str(title) for title in table], [False] * len(numeric)),
        r"\midrule",
        *(_latex_row(list(row), numeric) for row in table.itertuples(index=False)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if caption is not None:
        opening = [r"\begin{table}", rf"\caption{{{latex_text(caption)}}}", r"\centering"]
        lines = [*opening, *_SHRINK_TO_FIT, *lines, "}", r"\end{table}"]
        lines[-3] += "%"
    arabic = any(unicodedata.bidirectional(sign) == "AL" for sign in set("".join(lines)))
    preamble = [r"% Needs \usepackage{booktabs,graphicx}", *(_ARABIC_PREAMBLE if arabic else ())]
    return "\n".join([*preamble, *lines, ""])


def _latex_row(cells: list[str], numeric: list[bool]) -> str:
    texts = [
        re.sub(r"(?<!e)-", "$-$", latex_text(cell)) if number else latex_text(cell)
        for cell, number in zip(cells, numeric, strict=True)
    ]
    return " & ".join(texts) + r" \\"


def one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())
