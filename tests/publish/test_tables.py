import pandas as pd
import pytest

from hydroarena.publish.pages import html_table
from hydroarena.publish.tables import latex_text, markdown_text, to_latex, to_markdown

TABLE = pd.DataFrame({"Model": ["par", "a|b"], "Skill": ["-1.5%", ""]})


@pytest.mark.parametrize(
    ("name", "markdown", "latex"),
    [
        ("<b>", "&lt;b&gt;", r"\textless{}b\textgreater{}"),
        ("a_b & 50%", r"a\_b &amp; 50%", r"a\_b \& 50\%"),
        ("$x$", r"\$x\$", r"\$x\$"),
        (r"\input{x}", r"\\input{x}", r"\textbackslash{}input\{x\}"),
        ("[a](b)", r"\[a\](b)", "{[}a](b)"),
        ("two\nlines", "two lines", "two lines"),
        ("زاینده‌رود", "زاینده‌رود", "زاینده‌رود"),
    ],
)
def test_a_name_stays_plain_text(name, markdown, latex):
    assert markdown_text(name) == markdown
    assert latex_text(name) == latex


def test_markdown_sets_numbers_flush_right():
    assert to_markdown(TABLE).splitlines() == [
        "| Model | Skill |",
        "| ----- | ----: |",
        "| par   | -1.5% |",
        r"| a\|b  |       |",
    ]


def test_latex_sets_numbers_flush_right_with_a_true_minus():
    lines = to_latex(TABLE).splitlines()
    assert r"\begin{tabular}{lr}" in lines
    assert r"par & $-$1.5\% \\" in lines


def test_latex_says_how_to_compile_persian_only_where_there_is_some():
    assert "LuaLaTeX" in to_latex(TABLE, "رود")
    assert "LuaLaTeX" not in to_latex(TABLE, "river")


def test_an_html_table_escapes_titles_and_cells():
    page = html_table(pd.DataFrame({"<i>": ["<script>"]}), sortable=True)
    assert "&lt;i&gt;" in page and "&lt;script&gt;" in page
    assert "<i>" not in page and "<script>" not in page
