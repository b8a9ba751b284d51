from collections import Counter

from tests.paths import PACKAGES, ROOT

MOST_MODULES = 15


def test_no_folder_of_source_or_tests_holds_too_many_modules():
    paths = [path.relative_to(ROOT) for top in (*PACKAGES, "tests") for path in (ROOT / top).rglob("*.py")]
    counts = Counter(path.parent for path in paths if path.name != "__init__.py" and path.parent.name != "migrations")

    assert {folder.parts[0] for folder in counts} == {*PACKAGES, "tests"}
    assert {str(folder): count for folder, count in counts.items() if count > MOST_MODULES} == {}
