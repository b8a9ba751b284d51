import zipfile

import pytest

from tests.paths import PACKAGES, ROOT


@pytest.mark.process
def test_the_wheel_holds_every_template_static_file_and_definition(wheel):
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()]
    wanted = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()
    assert {".html", ".css", ".js", ".toml", ".typ"} <= {path.suffix for path in files}
