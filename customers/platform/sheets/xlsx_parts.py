"""The parts of a workbook that hold no rows (ECMA-376, part 1, §18)."""

from collections.abc import Sequence
from xml.sax.saxutils import quoteattr

from customers.platform.sheets.blocks import Sheet

MAX_EXACT_DIGITS = 15  # a spreadsheet rounds a longer number
# Places in the list of styles. A number's is the first, plus its decimals.
BOLD_STYLE, DATE_STYLE, FIRST_NUMBER_STYLE = 1, 2, 3
CLOSE_PAGE = "</sheetData></worksheet>"

_FIRST_OWN_FORMAT = 164
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"


def page_path(number: int) -> str:
    return f"xl/worksheets/sheet{number}.xml"


def open_page(sheet: Sheet) -> str:
    """The header stays in view."""
    widths = [*sheet.widths, *(max(14, min(len(name) + 2, 40)) for name in sheet.columns[len(sheet.widths) :])]
    columns = "".join(f'<col min="{n}" max="{n}" width="{w + 1}" customWidth="1"/>' for n, w in enumerate(widths, 1))
    pane = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    views = f'<sheetViews><sheetView workbookViewId="0">{pane}</sheetView></sheetViews>'
    return f"{_DECLARATION}<worksheet {_MAIN}>{views}{columns and f'<cols>{columns}</cols>'}<sheetData>"


def describe_book(names: Sequence[str]) -> dict[str, str]:
    """By path, for a workbook whose pages have these names."""
    held = [("worksheet", page_path(number)) for number in range(1, len(names) + 1)] + [("styles", "xl/styles.xml")]
    pages = "".join(f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1))
    views = "<bookViews><workbookView/></bookViews>"
    parts = {
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">{views}<sheets>{pages}</sheets></workbook>',
        "xl/styles.xml": _styles(),
        "xl/_rels/workbook.xml.rels": _relate([(kind, path.removeprefix("xl/")) for kind, path in held]),
        "_rels/.rels": _relate([("officeDocument", "xl/workbook.xml")]),
        "[Content_Types].xml": _list_types([("sheet.main", "xl/workbook.xml"), *held]),
    }
    return {path: _DECLARATION + content for path, content in parts.items()}


def _relate(targets: Sequence[tuple[str, str]]) -> str:
    each = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for n, (kind, path) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{each}</Relationships>'


def _list_types(parts: Sequence[tuple[str, str]]) -> str:
    stem = "application/vnd.openxmlformats"
    each = "".join(
        f'<Override PartName="/{path}" ContentType="{stem}-officedocument.spreadsheetml.{kind}+xml"/>'
        for kind, path in parts
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{stem}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{each}</Types>'
    )


def _styles() -> str:
    patterns = ["yyyy-mm-dd", *(f"0.{'0' * places}".rstrip(".") for places in range(MAX_EXACT_DIGITS + 1))]
    formats = dict(enumerate(patterns, _FIRST_OWN_FORMAT))
    font, plain = '<sz val="11"/><name val="Calibri"/><family val="2"/>', 'fillId="0" borderId="0"'
    lists = {
        "numFmts": [f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for number, code in formats.items()],
        "fonts": [f"<font>{font}</font>", f"<font><b/>{font}</font>"],
        "fills": [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")],
        "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
        "cellStyleXfs": [f'<xf numFmtId="0" fontId="0" {plain}/>'],
        "cellXfs": [
            f'<xf numFmtId="0" fontId="0" {plain} xfId="0"/>',
            f'<xf numFmtId="0" fontId="1" {plain} xfId="0" applyFont="1"/>',
            *(f'<xf numFmtId="{number}" fontId="0" {plain} xfId="0" applyNumberFormat="1"/>' for number in formats),
        ],
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    body = "".join(f'<{name} count="{len(own)}">{"".join(own)}</{name}>' for name, own in lists.items())
    return f"<styleSheet {_MAIN}>{body}</styleSheet>"
