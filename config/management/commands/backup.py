from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from config.recovery.backups import KEY, back_up
from customers.management.base import DeadbandCommand


class Command(DeadbandCommand):
    help = "Copy the database and stored files to a new folder. Deadband may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="a folder that does not exist yet")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        back_up(folder.resolve())
        self.stdout.write(f"Backed up to {folder}.")
        if not (folder / KEY).exists():
            self.stdout.write("SECRET_KEY is not in the backup. Keep it too: two-factor sign-in needs it.")
