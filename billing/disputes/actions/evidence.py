"""The files that go with a message, and their limits."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from django.core.files import File

from billing.disputes.models import Attachment
from customers.errors import Refused
from customers.models import Provider
from customers.platform.files import store_file

MAX_FILE_MB = 10
MAX_FILES_A_MESSAGE = 5
MAX_FILES_A_DISPUTE = 50
MAX_NAME_LENGTH = 200
# How each type begins. Text can begin with anything.
SIGNATURES = {
    "pdf": b"%PDF-",
    "png": b"\x89PNG\r\n\x1a\n",
    "jpg": b"\xff\xd8\xff",
    "jpeg": b"\xff\xd8\xff",
    "xlsx": b"PK\x03\x04",
    "csv": b"",
    "txt": b"",
}
TYPES = "PDF, PNG, JPEG, XLSX, CSV or TXT"
LIMITS = f"Up to {MAX_FILES_A_MESSAGE} files of {MAX_FILE_MB} MB each: {TYPES}."


def check_evidence(files: Sequence[File]) -> None:
    if len(files) > MAX_FILES_A_MESSAGE:
        raise Refused(f"Attach at most {MAX_FILES_A_MESSAGE} files at a time, not {len(files)}.", field="files")
    for file in files:
        if fault := _find_fault(file):
            raise Refused(f"{_name(file)} {fault}", field="files")


def store_evidence(provider: Provider, files: Sequence[File]) -> list[Attachment]:
    """Check and keep the files. The rows are not saved yet."""
    check_evidence(files)
    return [Attachment(name=_name(file), sha256=store_file(provider, file), size_bytes=file.size) for file in files]


def _find_fault(file: File) -> str | None:
    extension = PurePosixPath(_name(file)).suffix.lower().removeprefix(".")
    if extension not in SIGNATURES:
        return f"is not a type that can be attached. Use {TYPES}."
    if not file.size:
        return "is empty."
    if file.size > MAX_FILE_MB * 2**20:
        return f"is over the limit of {MAX_FILE_MB} MB."
    file.seek(0)
    start = file.read(512)
    file.seek(0)
    is_binary = b"\x00" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))
    if not start.startswith(SIGNATURES[extension]) or (is_binary and not SIGNATURES[extension]):
        return f"is not the {extension.upper()} file that its name says."
    return None


def _name(file: File) -> str:
    """A long name loses its start, so that it keeps its extension."""
    return "".join(filter(str.isprintable, PurePosixPath(file.name or "").name))[-MAX_NAME_LENGTH:]
