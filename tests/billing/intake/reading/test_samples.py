import tomllib
from decimal import Decimal
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tests.billing.intake.reading.files import PACIFIC, hours, refusal
from tests.paths import SHARED

TYPED = Path(__file__).with_name("samples")


def list_entries(folder):
    return tomllib.loads((folder / "expected.toml").read_text(encoding="utf-8"))["read"]


def check(folder, entry):
    flags = entry["options"]
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    content = (folder / entry["file"]).read_bytes()
    if "refused" in entry:
        message = refusal(content, **options).message
        assert [word for word in entry["refused"] if word not in message] == []
        return
    (values,) = [found for name, found in hours(content, **options).items() if entry.get("series", "") in name]
    assert len(values) == entry["hours"]
    assert sum(map(Decimal, values.values())) == Decimal(entry["total"])
    assert all(Decimal(values[stamp]) == Decimal(value) for stamp, value in entry["values"].items())


def run_command(path, *flags):
    out, err = StringIO(), StringIO()
    call_command("read_file", str(path), "--timezone", PACIFIC, *flags, stdout=out, stderr=err)
    return out.getvalue().splitlines(), err.getvalue()


@pytest.mark.parametrize("entry", list_entries(TYPED), ids=lambda entry: " ".join([entry["file"], *entry["options"]]))
def test_a_typed_sample_reads_as_expected(entry):
    check(TYPED, entry)


@pytest.mark.shared
def test_the_published_samples_read_as_expected():
    published = [entry for entry in list_entries(SHARED / "samples") if entry["file"].startswith("public")]
    assert published
    for entry in published:
        check(SHARED / "samples", entry)


def test_the_command_prints_hours_and_lists_gaps_and_assumptions():
    rows, notes = run_command(TYPED / "meter-15min-kwh.csv")
    assert rows[:2] == ["series,hour_start,value", "M-4410 KWH,2025-06-13T00:00-07:00,100.082"]
    assert len(rows) == 24
    assert "Missing: M-4410 KWH, 2025-06-13T" in notes
    assert "prevailing time" in notes


def test_the_command_lists_hours_that_have_no_row_and_keeps_a_name_from_being_a_formula(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("index,hour_start,price\n=A1,2025-06-13T00:00-07:00,-1\n=A1,2025-06-13T03:00-07:00,2\n")
    rows, notes = run_command(path)
    assert rows[1] == "'=A1 price,2025-06-13T00:00-07:00,-1.00000"
    assert "2025-06-13T01:00-07:00 to 2025-06-13T02:00-07:00 (2 hours)" in notes


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("no-convention.csv", [], "Line 1: .* --stamps beginning.ending"),
        ("absent.csv", [], "cannot be read"),
        ("gaps.csv", ["--month", "June"], "not a month"),
        ("gaps.csv", ["--month", "2025-07"], "no hours in July 2025"),
        ("gaps.csv", ["--series", "wind"], "The file has: actual_mwh"),
        ("gaps.csv", ["--timezone", "Pacific"], "not a time zone"),
    ],
)
def test_the_command_refuses_in_plain_words(name, flags, words):
    with pytest.raises(CommandError, match=words):
        run_command(TYPED / name, *flags)
