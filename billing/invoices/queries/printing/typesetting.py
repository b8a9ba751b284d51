"""Runs typst. As a program, it sets one part of a long document and ends, which gives its memory back."""

import json
import sys
from functools import cache
from pathlib import Path

import typst


def compile_pdf(source: str, data: str, timestamp: int = 0) -> bytes:
    # Plain PDF draws a missing glyph as an empty box; PDF/A makes it an error.
    root = str(Path(__file__).parent)
    compiler = typst.Compiler(source.encode(), root=root, font_paths=_fonts(), sys_inputs={"data": data})
    content = compiler.compile(format="pdf", pdf_standards=["a-2b"], timestamp=timestamp, pdf_tags=False)
    assert isinstance(content, bytes)
    return content


@cache
def _fonts() -> typst.Fonts:
    """Only those built into typst, so that every machine sets the same page."""
    return typst.Fonts(include_system_fonts=False)


if __name__ == "__main__":
    sys.stdout.buffer.write(compile_pdf(*json.load(sys.stdin)))
