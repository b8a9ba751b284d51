import os
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.urls import reverse
from django.utils import timezone

from billing.intake.actions.dropping import judging, taking
from billing.intake.actions.uploads.confirming import IMPORTS
from billing.intake.actions.uploads.mapping import Destination, Use, map_series
from billing.intake.actions.uploads.receiving import READINGS, discard_upload, read_again
from billing.intake.models import Sighting, Upload
from billing.intake.queries.dropping.status import describe_folder
from billing.intake.reading import limits
from customers.models import Source
from customers.platform.sweeping import sweep_all
from tests.billing.intake.reading.formats.test_cmep import record
from tests.billing.intake.steps import import_meter
from tests.factories import run_jobs

FIRST, SECOND, THIRD = (f"meters 2025-06-0{day}.csv" for day in (2, 3, 4))


@pytest.fixture
def known(folder):
    folder.save_profile()
    return folder


def page(client, name, *arguments):
    return client.get("/p/cascade" + reverse(name, args=arguments).removeprefix("/p/cascade"), follow=True).text


def test_a_file_is_imported_once_it_has_been_seen_unchanged_for_a_minute(known):
    file = known.put(FIRST, {0: 1}, minutes_old=600)
    known.look()
    known.wait(50)
    known.look()
    known.put(FIRST, {0: 11, 1: 12}, minutes_old=600)
    known.wait(50)
    known.look()
    assert known.states() == []
    known.wait(60)
    sweep_all()
    run_jobs()
    assert (known.stored(0, 1), known.waiting()) == ([11, 12], {})
    source = Source.objects.latest("pk")
    assert (source.name, source.created_by, source.reason) == (FIRST, None, "From the drop folder")
    known.sweep()
    assert (known.states(), file.exists()) == (["imported"], True)


def test_a_file_that_changes_as_it_is_taken_starts_its_minute_again(known, monkeypatch):
    known.put(FIRST, {0: 1})
    known.look()
    known.wait(60)
    with monkeypatch.context() as patch:
        patch.setattr(taking, "look_into", lambda folder: known.put(FIRST, {0: 11, 1: 12}))
        known.look()
    assert known.states() == []
    known.sweep()
    assert known.stored(0, 1) == [11, 12]


def test_files_go_oldest_first_and_a_new_one_may_have_an_old_name(known):
    known.put(FIRST, {0: 12}, minutes_old=5)
    known.put(SECOND, {0: 11, 1: 11}, minutes_old=10)
    known.sweep()
    assert known.stored(0, 1) == [12, 11]
    known.put(SECOND, {0: 13, 1: 11})
    known.sweep()
    assert (known.stored(0), known.states()) == ([13], ["imported"] * 3)


def test_the_same_file_again_changes_nothing_and_undoes_no_correction(known):
    known.put(FIRST, {0: 11}, minutes_old=9).chmod(0o640)
    known.sweep()
    (known.path / FIRST).chmod(0o644)
    known.put(SECOND, {0: 11}, minutes_old=8)
    known.put(THIRD, {0: 12}, minutes_old=7)
    known.sweep()
    assert known.states() == ["imported"] * 3
    for _ in range(2):
        known.put(FIRST, {0: 11})
        known.sweep()
    assert (known.stored(0), known.states()[3:]) == ([12], ["review"])
    assert "since been reverted or replaced" in known.waiting()[FIRST]
    upload = Upload.objects.first()
    discard_upload(known.analyst, upload, seen_revision=upload.revision)
    known.sweep()
    assert known.waiting() == {}
    known.put(FIRST, {0: 11})
    known.sweep()
    assert "was discarded" in known.waiting()[FIRST]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("other.csv", {0: 11}, "No profile matches"),
        (FIRST, b"", "is empty"),
        (FIRST, b"resource,time,actual_mwh\nALDER-LOAD,2025-06-01 03:00,5\n", "beginning or the ending"),
        (FIRST, record("202506030100", [1]).encode(), "which clock"),
        (FIRST, b"resource,hour_start,actual_mwh\nBIRCH,2025-06-01 03:00,5\n", "no place for BIRCH"),
        (FIRST, {100: 10_000}, "thousand times"),
    ],
)
def test_any_other_waits_on_home_and_holds_up_nothing(known, signed_in, name, content, said):
    known.put(name, content)
    known.put(SECOND, {1: 12})
    known.sweep()
    assert known.stored(0, 1, 100) == [None, 12, 10]
    assert said in known.waiting()[name]
    client, upload = signed_in(known.analyst), Upload.objects.filter(file_name=name).get()
    home = page(client, "console:home")
    assert said in home and reverse("intake:review", args=[upload.pk]) in home
    assert "came through the drop folder" in page(client, "intake:review", upload.pk)


def test_an_older_file_never_replaces_newer_values_unasked(known, signed_in):
    known.put(SECOND, {0: 12, 1: 12}, minutes_old=5)
    known.sweep()
    import_meter(known.analyst, {2: 12}, name="by hand.csv")
    known.put(FIRST, {0: 11, 1: 12, 2: 11, 3: 11}, minutes_old=10)
    known.put(THIRD, {4: 11}, minutes_old=20)
    known.sweep()
    assert known.stored(0, 2, 3, 4) == [12, 12, None, 11]
    assert known.waiting() == {
        FIRST: f"It is older than by hand.csv, {SECOND}, and would replace 2 hours of that newer data."
    }
    known.import_by_hand(Upload.objects.get(file_name=FIRST))
    assert known.stored(0, 2, 3) == [11, 11, 11]


def test_a_newer_file_that_only_repeated_the_values_counts_as_newer(known):
    known.put(FIRST, {0: 11}, minutes_old=30)
    known.put(THIRD, {0: 11, 1: 11}, minutes_old=10)
    known.sweep()
    known.put(SECOND, {0: 12}, minutes_old=20)
    known.sweep()
    assert f"older than {THIRD}" in known.waiting()[SECOND]


def test_a_file_that_waited_warns_of_one_that_came_meanwhile(known, signed_in):
    known.put("other.csv", {0: 11}, minutes_old=10)
    known.sweep()
    known.put(FIRST, {0: 12})
    known.sweep()
    upload = Upload.objects.get(file_name="other.csv")
    assert f"It is older than {FIRST}" in page(signed_in(known.analyst), "intake:review", upload.pk)


def test_saving_a_profile_lets_the_backlog_through_but_for_what_a_person_has_in_hand(folder):
    for day in range(1, 8):
        folder.put(f"meters 2025-06-0{day}.csv", {day: day}, minutes_old=60 - day)
    folder.sweep()
    uploads = list(Upload.objects.order_by("pk"))
    read_again(folder.analyst, uploads[-1], {"unit": "MWh"}, seen_revision=uploads[-1].revision)
    folder.import_by_hand(uploads[0], save_as="Meters")
    folder.look()
    assert folder.stored(*range(1, 8)) == [1, 2, 3, 4, 5, 6, None]
    assert list(folder.waiting()) == ["meters 2025-06-07.csv"]


def test_temporary_files_subfolders_and_links_are_never_read(known, tmp_path, signed_in):
    for name in (f".{FIRST}.x1Yz", f"~${FIRST}", f"{FIRST}.part", f"{FIRST}.TMP", "Thumbs.db"):
        known.put(name, {0: 11})
    (known.path / "sent").mkdir()
    known.put(f"sent/{FIRST}", {0: 11})
    (known.path / SECOND).symlink_to(known.put("../elsewhere.csv", {0: 11}))
    os.mkfifo(known.path / THIRD)
    known.look()
    known.wait(60)
    known.look()
    assert known.states() == []
    assert "sent" in describe_folder().passed_over
    home = page(signed_in(known.analyst), "console:home")
    assert "symbolic link" in home and "not an ordinary file" in home
    for name in (SECOND, THIRD):
        (known.path / name).unlink()
    (known.path / f"{FIRST}.part").rename(known.path / FIRST)
    known.sweep()
    assert (known.stored(0), describe_folder().stuck) == ([11], [])


def test_a_file_past_the_limit_is_left_there_and_holds_up_nothing(known, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 200)
    known.put(FIRST, dict.fromkeys(range(24), 11), minutes_old=5)
    known.put(SECOND, {1: 12})
    known.look()
    known.wait(60)
    known.look()
    ((name, problem),) = describe_folder().stuck
    assert (name, "over the limit" in problem, known.stored(0, 1)) == (FIRST, True, [None, 12])


def test_a_name_may_be_any_bytes(known):
    known.put(os.fsdecode(b"rivi\xe8re <b>\n%41.csv"), {0: 11})
    known.sweep()
    assert list(known.waiting()) == ["rivi\ufffdre <b>%41.csv"]


def test_a_folder_that_goes_and_comes_back_is_shown_and_imports_nothing_twice(known, signed_in, tmp_path):
    known.put(FIRST, {0: 11})
    known.sweep()
    client, away = signed_in(known.analyst), known.path.rename(tmp_path / "away")
    known.sweep()
    assert "is not there" in page(client, "console:home") and "is not there" in page(client, "intake:upload")
    known.path.symlink_to(away)
    known.sweep()
    assert "symbolic link" in describe_folder().trouble
    known.path.unlink()
    known.path.mkdir()  # as a mount point is, without its disk
    known.sweep()
    away.rename(known.path)
    known.sweep()
    assert (known.states(), describe_folder().trouble) == (["imported"], "")


@pytest.mark.parametrize(
    ("owner", "step"),
    [(taking, "receive_kept_file"), (READINGS, "work"), (judging, "confirm_upload"), (IMPORTS, "work")],
)
def test_a_crash_at_any_step_loses_nothing_and_keeps_the_order(known, owner, step):
    def crash(*arguments, **named):
        raise OperationalError("The connection was lost.")

    known.put(FIRST, {0: 11, 1: 11}, minutes_old=5)
    known.put(SECOND, {0: 12})
    known.look()
    known.wait(60)
    original, vars(owner)[step] = vars(owner)[step], crash
    try:
        with pytest.raises(OperationalError):
            taking.work_on_drop_folder(known.provider)
    finally:
        vars(owner)[step] = original
    Upload.objects.update(progress_at=timezone.now() - timedelta(hours=1))
    sweep_all()
    run_jobs()
    assert (known.stored(0, 1), known.states()) == ([12, 11], ["imported"] * 2)


@pytest.mark.parametrize(("owner", "step"), [(taking, "store_file"), (judging, "list_warnings")])
def test_a_second_sweep_in_the_middle_of_the_first_takes_nothing_twice(known, monkeypatch, owner, step):
    original = getattr(owner, step)

    def overtake(*arguments):
        monkeypatch.setattr(owner, step, original)
        taking.work_on_drop_folder(known.provider)
        return original(*arguments)

    known.put(FIRST, {0: 11, 1: 11}, minutes_old=5)
    known.put(SECOND, {0: 12})
    known.look()
    known.wait(60)
    monkeypatch.setattr(owner, step, overtake)
    known.look()
    assert (known.stored(0, 1), known.states()) == ([12, 11], ["imported"] * 2)
    assert not Sighting.objects.exclude(state="taken").exists()


def test_a_name_alone_sends_no_values_over_another_series(folder):
    def file(value):
        return f"hour_start,mwh\n2025-06-01 00:00,{value}\n2025-06-01 01:00,{value}\n".encode()

    folder.put("Meter 1 2025-06.csv", file(11))
    folder.sweep()
    upload = Upload.objects.get()
    map_series(
        folder.analyst, upload, upload.rows.all(), Destination(Use.METER, "ALDER-LOAD"), seen_revision=upload.revision
    )
    folder.import_by_hand(upload, save_as="Meter 1")
    folder.put("Meter 2 2025-06.csv", file(12))
    folder.put("Meter 1 2025-06 (2).csv", file(13))
    folder.sweep()
    assert (folder.stored(0), len(folder.waiting())) == ([11], 2)
