"""Opens a bundle that came from elsewhere: checks every file against the manifest, and unpacks what replay reads."""

import hashlib
import json
import re
import zlib
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from pydantic import ValidationError

from billing.folders.queries.bundles.manifest import FORMAT, INVOICE_LINES, MANIFEST, MONTH, RESULTS, Manifest
from billing.folders.queries.month_folder.results import FIRST_KEYS
from customers.errors import Refused

MAX_FILES = 100_000
MAX_UNPACKED_GIGABYTES = 8
MAX_MANIFEST_BYTES = 32 * 2**20
LISTED_FAULTS = 50
# Only these are ever written to disk, so no name in a zip can reach outside the folder.
UNPACKED = re.compile(rf"({MONTH}(/tariffs)?|{RESULTS})/[A-Za-z0-9][A-Za-z0-9._-]{{0,99}}\.(csv|toml)|{INVOICE_LINES}")
ZIP_ERRORS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OverflowError)


class DamagedBundle(Refused):
    def __init__(self, *faults: str) -> None:
        more = [f"and {len(faults) - LISTED_FAULTS:,} more."] * (len(faults) > LISTED_FAULTS)
        listed = (f"- {fault}" for fault in (*faults[:LISTED_FAULTS], *more))
        super().__init__("\n".join(["The bundle is damaged or has been edited:", *listed]))


def unpack_bundle(path: Path, into: Path) -> Manifest:
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refused(f"{path} cannot be read: {error.strerror}.") from error
    with file:
        try:
            archive = ZipFile(file)
        except (*ZIP_ERRORS, OSError):
            raise DamagedBundle("It is not a zip file, or it has been cut short.") from None
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        _check_limits(members)
        manifest = _read_manifest(archive)
        names = Counter(member.filename for member in members)
        wanted = manifest.sha256.keys() | {f"{RESULTS}/{name}" for name in FIRST_KEYS}
        faults = [f"{name!a} is missing." for name in sorted(wanted - names.keys())]
        faults += [f"{name!a} is in it twice." for name, count in names.items() if count > 1]
        for member in members:
            if member.filename != MANIFEST and (fault := _check_member(archive, member, manifest, into)):
                faults.append(f"{member.filename!a} {fault}.")
    if faults:
        raise DamagedBundle(*faults)
    return manifest


def _check_limits(members: list[ZipInfo]) -> None:
    # Reading a member stops at its stated size, so the stated sizes are a true bound.
    if len(members) > MAX_FILES or sum(member.file_size for member in members) > MAX_UNPACKED_GIGABYTES * 2**30:
        raise Refused(f"A bundle is limited to {MAX_FILES:,} files and {MAX_UNPACKED_GIGABYTES} GB unpacked.")
    if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
        raise DamagedBundle("It uses a kind of compression that bundles do not.")


def _read_manifest(archive: ZipFile) -> Manifest:
    try:
        with archive.open(MANIFEST) as file:
            content = json.loads(file.read(MAX_MANIFEST_BYTES))
        if isinstance(content, dict) and isinstance(content.get("format"), int) and content["format"] > FORMAT:
            raise Refused(f"This bundle is in format {content['format']}, which needs a newer version of Deadband.")
        return Manifest.model_validate(content)
    except KeyError:
        raise DamagedBundle(f"It has no {MANIFEST}.") from None
    except (*ZIP_ERRORS, OSError, ValidationError):
        raise DamagedBundle(f"Its {MANIFEST} cannot be read.") from None


def _check_member(archive: ZipFile, member: ZipInfo, manifest: Manifest, into: Path) -> str | None:
    name = member.filename
    if name.startswith("/") or "\\" in name or ".." in name.split("/"):
        return "is a path outside the bundle"
    if name not in manifest.sha256:
        return "is not in the manifest"
    digest, target = hashlib.sha256(), into / name if UNPACKED.fullmatch(name) else None
    try:
        if target:
            target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as file, target.open("wb") if target else nullcontext() as copy:
            while block := file.read(2**20):
                digest.update(block)
                if copy:
                    copy.write(block)
    except ZIP_ERRORS:
        return "cannot be unpacked"
    except OSError as error:
        return f"cannot be unpacked ({error.strerror})"
    return None if digest.hexdigest() == manifest.sha256[name] else "does not match its SHA-256 sum in the manifest"
