"""Keeps the imports of released programs working after a module has moved. The table is `moved.toml`."""

import sys
import tomllib
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

HERE = Path(__file__).parent
MOVED: dict[str, list[str]] = tomllib.loads((HERE / "moved.toml").read_text("utf-8"))


class MovedModules(Loader):
    def __init__(self) -> None:
        self.parents = {name.rsplit(".", up)[0] for name in MOVED for up in (1, 2)}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_parent = name in self.parents
        if name in MOVED or (is_parent and not HERE.parent.joinpath(*name.split("."), "__init__.py").exists()):
            return ModuleSpec(name, self, is_package=is_parent)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in reversed(MOVED.get(module.__name__, [])):
            contents = vars(import_module(name))
            vars(module).update({key: value for key, value in contents.items() if not key.startswith("__")})


def serve_old_names() -> None:
    # First, since a folder that an upgrade left holding only `__pycache__` would pass for the old package.
    sys.meta_path.insert(0, MovedModules())
