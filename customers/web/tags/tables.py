"""Tables, available in every template."""

from dataclasses import dataclass
from typing import Any

from django import template
from django.forms.utils import flatatt
from django.template.base import FilterExpression, NodeList, Parser, TextNode, Token, token_kwargs
from django.template.defaulttags import ForNode
from django.template.loader import render_to_string
from django.utils.html import format_html

from customers.web.paging import LinkedPage

register = template.Library()


@register.simple_block_tag
def table(content: str, label: str = "", **options: Any) -> str:
    """A table that scrolls sideways. A `label` lets the keyboard do so, `tall` bounds it, and `page` adds the pager."""
    return render_to_string("deadband/table.html", {"content": content, "label": label, **options})


@register.tag
def listing(parser: Parser, token: Token) -> template.Node:
    """`{% listing a, b in rows %}` is a `table` with a row of `column`s for each, and takes the same options.

    The rows after `{% foot %}` go below them, and the sentence after `{% empty %}` stands in when there are none.
    With `stacked=True`, a phone shows each row as a list of headings and values.
    """
    words = token.split_contents()
    names, (rows, *options) = words[1 : words.index("in")], words[words.index("in") + 1 :]
    parts, part = dict[str, Any](), "row"
    while part != "endlisting":
        parts[part] = parser.parse(("foot", "empty", "endlisting"))
        part = parser.next_token().contents
    row = NodeList([TextNode("<tr>"), *parts.pop("row"), TextNode("</tr>")])
    parts["content"] = ForNode([name.rstrip(",") for name in names], parser.compile_filter("listed"), False, row)
    return Listing(parser.compile_filter(rows), parts, token_kwargs(options, parser))


@dataclass
class Listing(template.Node):
    rows: FilterExpression
    parts: dict[str, Any]
    options: dict[str, FilterExpression]

    def render(self, context: template.Context) -> str:
        rows, cells = self.rows.resolve(context) or (), list[tuple[str, str]]()
        with context.push(listed=(listed := list(rows)), listed_cells=cells, is_stacked="stacked" in self.options):
            parts = {name: part.render(context) for name, part in self.parts.items() if name != "empty" or not listed}
        head = cells[: len(cells) // max(len(listed), 1)]
        parts |= {"head": any(heading for heading, _ in head) and head, "page": isinstance(rows, LinkedPage) and rows}
        return str(table(**parts | {name: option.resolve(context) for name, option in self.options.items()}))


@register.simple_block_tag(takes_context=True)
def column(context: template.Context, content: str, heading: str = "", style: str = "", heads_row: bool = False) -> str:
    """A cell of a `listing`, with its column's heading. That shares its alignment, and hides with it on a phone."""
    shared = " ".join(name for name in style.split() if name == "number" or name.endswith("-wide"))
    context["listed_cells"].append((heading, shared))
    attributes = {"class": style, "data-heading": context["is_stacked"] and heading}
    cell = '<th scope="row"{}>{}</th>' if heads_row else "<td{}>{}</td>"
    return format_html(cell, flatatt({name: value for name, value in attributes.items() if value}), content)


@register.simple_block_tag
def technical(content: str) -> str:
    """Terms and their values that few people need, such as hashes, in a fold."""
    fold = '<details class="db-technical"><summary>Technical details</summary><dl class="db-facts">{}</dl></details>'
    return format_html(fold, content)
