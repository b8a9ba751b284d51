"""Setting a document as PDF/A. The same invoice and version of Deadband always give the same bytes."""

import hashlib
import json
import logging
import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import typst

from billing.invoices.models import Invoice, InvoicePdf
from billing.invoices.queries.documents.layout import lay_out
from billing.invoices.queries.printing.content import describe_document
from customers.platform.files import open_file

logger = logging.getLogger(__name__)
TEMPLATE = Path(__file__).with_name("invoice.typ")


class Rendered(NamedTuple):
    content: bytes
    missing_characters: str


def render_pdf(invoice: Invoice) -> Rendered:
    return set_pdf(TEMPLATE, describe_document(lay_out(invoice)), invoice.issued_at)


def set_pdf(template: Path, text: dict[str, Any], dated_at: datetime) -> Rendered:
    """A character that no font has is printed as its code, such as [U+6C34], and reported."""
    missing: set[str] = set()
    content = _compile(template.read_bytes(), json.dumps(_printable(text, missing)), int(dated_at.timestamp()))
    return Rendered(content, "".join(sorted(missing)))


def _compile(source: bytes, data: str, timestamp: int = 0) -> bytes:
    # Plain PDF draws a missing glyph as an empty box; PDF/A makes it an error.
    compiler = typst.Compiler(source, root=str(TEMPLATE.parent), font_paths=_fonts(), sys_inputs={"data": data})
    content = compiler.compile(format="pdf", pdf_standards=["a-2b"], timestamp=timestamp, pdf_tags=False)
    assert isinstance(content, bytes)
    return content


@cache
def _fonts() -> typst.Fonts:
    """Only those built into typst, so that every machine sets the same page."""
    return typst.Fonts(include_system_fonts=False)


@lru_cache(maxsize=4096)
def _can_print(character: str) -> bool:
    if character == "\n" or " " <= character <= "~":
        return True
    if not character.isprintable():
        return False
    try:
        _compile(b"#set document(date: auto)\n#sys.inputs.data", character)
    except typst.TypstError:
        return False
    return True


def _printable(value: Any, missing: set[str]) -> Any:
    if isinstance(value, dict):
        return {name: _printable(part, missing) for name, part in value.items()}
    if not isinstance(value, str):
        return [_printable(part, missing) for part in value]
    text = re.sub(r"[^\S\n]", " ", "\n".join(unicodedata.normalize("NFC", value).splitlines()))
    if absent := {character for character in set(text) if not _can_print(character)}:
        missing |= absent
        text = text.translate({ord(character): f"[U+{ord(character):04X}]" for character in absent})
    return text


def read_pdf(invoice: Invoice) -> bytes:
    """The stored PDF, or the same document set afresh while that is yet to be made or cannot be read."""
    if stored := InvoicePdf.objects.filter(invoice=invoice).first():
        with suppress(OSError), open_file(invoice.provider, stored.sha256) as file:
            content: bytes = file.read()
            if hashlib.sha256(content).hexdigest() == stored.sha256:
                return content
        logger.error("The stored PDF of %s is missing or damaged.", invoice)
    return render_pdf(invoice).content
