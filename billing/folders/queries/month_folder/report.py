from dataclasses import dataclass, field

from billing.folders.terminal import printable
from customers.errors import Refused


@dataclass
class FolderReport:
    """Every cause that stops a folder, and what was assumed in reading it."""

    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class FaultyFolder(Refused):
    def __init__(self, what: str, faults: list[str], *, only_empty: bool = False) -> None:
        self.only_empty = only_empty  # nothing is wrong, but no agreement is in service
        self.faults = list(dict.fromkeys(faults))
        super().__init__(printable("\n".join([f"{what} cannot be settled:", *(f"- {one}" for one in self.faults)])))
