import csv
import io
from zipfile import ZipFile

import pytest

from billing.intake.actions.tags.points import map_point
from billing.intake.actions.tags.storing import store_tags
from billing.intake.queries.tags.arriving import Period
from billing.intake.reading import ReadOptions
from billing.intake.reading.tags import build_blocks
from billing.settlement.actions.runs import start_month_to_date
from customers.models import Source
from tests.billing.folders.steps import HEADING, HOURS, Folder, make_bundle, replay
from tests.billing.intake.tags.steps import block, june, put_tags
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule

HEADER = "tag,status,source,sink,start,stop,mw"
ALL_MONTH = f"{HOURS.stamp(0)},{HOURS.stamp(720)}"


@pytest.fixture
def tagged(tmp_path, tasks_run_at_once):
    """A's schedule of 100 MW comes from a tag."""
    folder = Folder(tmp_path / "month")
    folder.write(
        "resources.csv", "customer,resource,kind,tariff,points", "ALDER,A,load,pge-4,A1; a2", "BIRCH,B,load,pge-4,"
    )
    folder.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    folder.add_series("hours.csv", "A", ",100", {34: ",130"})
    folder.add_series("hours.csv", "B", "50,50")
    folder.write("tags.csv", HEADER, f"T,IMPLEMENTED,MIDC,A2,{ALL_MONTH},100")
    return folder


def test_a_folder_whose_resources_all_have_points_needs_no_schedules(tagged):
    tagged.write("resources.csv", "customer,resource,kind,tariff,points", "ALDER,A,load,pge-4,A2")
    tagged.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    tagged.add_series("hours.csv", "A", ",100", {34: ",130"})
    assert tagged.settle() == {"ALDER": "1330.00"}


def test_a_point_may_change_hands_within_the_month(tagged):
    tagged.write(
        "resources.csv",
        "customer,resource,kind,tariff,service_start,service_end,points",
        "ALDER,A,load,pge-4,,2025-06-10,A2",
        "BIRCH,B,load,pge-4,2025-06-11,,A2",
    )
    tagged.write("hours.csv", "resource,hour_start,scheduled_mwh,actual_mwh")
    tagged.add_series("hours.csv", "A", ",100", {34: ",130"})
    tagged.add_series("hours.csv", "B", ",100")
    assert tagged.settle() == {"ALDER": "1330.00", "BIRCH": "0.00"}


@pytest.mark.parametrize("lines", [[], [HEADER]])
def test_a_file_with_no_tags_schedules_zero(tagged, lines):
    tagged.write("tags.csv", *lines)
    tagged.settle()
    assert tagged.results("hours.csv")[0]["deviation_mwh"] == "-100.000"


def test_an_unknown_status_is_answered_in_the_heading(tagged):
    tagged.add("tags.csv", f"U,HELD,MIDC,A1,{ALL_MONTH},5")
    [fault] = tagged.faults()
    assert fault.endswith('under [tag_answers], give "status:held" = "counts" or "ignored".')
    tagged.write("month.toml", HEADING, '[tariffs.pge-4]\nprice = "mid-c"', '[tag_answers]\n"status:Held" = "ignored"')
    assert tagged.settle()["ALDER"] == "1330.00"


def test_each_cause_is_named_once(tagged):
    tagged.write(
        "resources.csv", "customer,resource,kind,tariff,points", "ALDER,A,load,pge-4,A1", "BIRCH,B,load,pge-4,a1;B1"
    )
    tagged.write("points.csv", "point,resource,start,end", "P,NOBODY,,", "Q,A,soon,")
    (tagged.path / "tags.csv").unlink()
    starts = [
        "points.csv, line 2: No resource has the code 'NOBODY'",
        "points.csv, line 3: 'soon'",
        "resources.csv, line 3, B, points: A1 belongs to A from",
        "tags.csv: the file is missing",
        "B: it has points, so its schedule is its tags, but hours.csv gives a scheduled_mwh in Jun 1, 2025 HE01",
    ]
    assert [fault[: len(start)] for fault, start in zip(tagged.faults(), starts, strict=True)] == starts


@pytest.fixture
def intricate_month(provider, analyst, monkeypatch):
    """Points that come and go, a further schedule, return tags, awkward names, and files that disagree."""
    monkeypatch.setattr("billing.folders.actions.month_folder.settling.wait_for", lambda run, show: completed(run))
    put_prices(provider, 40)
    wind = make_agreement(provider, "BIRCH", "WIND", "bpa-gi-2002", end_date=june(20)).resource
    make_agreement(provider, "CEDAR", "WIND", "pge-10", start_date=june(21))
    gas = make_agreement(provider, "BIRCH", "GAS", "bpa-gi-2002").resource
    load = make_agreement(provider).resource
    for resource in (wind, gas, load):
        put_meter(provider, resource, 50)
        put_schedule(provider, resource, 45)
    map_point(analyst, "W1", wind, june(3), other_schedules="end")
    map_point(analyst, "=G;1", gas, june(1), other_schedules="keep")
    map_point(analyst, "L1", load, june(1), other_schedules="end")
    rows = [
        block('-T, "1"', "W1", "L1", "06-01 00:00", "07-01 00:00", "40.000000123", status="implemented"),
        block("ODD", "=G;1", "L1", "06-05 00:07", "06-05 03:11", 9, 8),
        block("BACK", "W1", "=G;1", "06-19 00:00", "06-22 00:20", "1.001", type="return"),
        block("HELD1", "MIDC", "L1", "06-01 00:00", "07-01 00:00", 3, status="held"),
    ]
    for first, answer in ((june(1), "counts"), (june(15), "ignored")):
        blocks = build_blocks(rows, ReadOptions("UTC", answers={"status:held": answer}))
        period = Period.of_dates(provider, first, JUNE.last_date)
        store_tags(analyst, Source(kind="api", name=answer), blocks, period)
        rows[0] = rows[0]._replace(status="terminated")


def test_a_bundle_carries_the_tags_as_the_run_saw_them_and_replays(analyst, intricate_month, tmp_path):
    run = settle(analyst)
    put_tags(analyst, [], name="later.csv")
    path = make_bundle(analyst, run, tmp_path / "bundle.zip", with_sources=True)
    assert replay(path) == []
    with ZipFile(path) as archive:
        tags, points, sources = (
            list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))
            for name in ("month/tags.csv", "month/points.csv", "sources/sources.csv")
        )
    assert {(row["tag"], row["status"], row["mw"]) for row in tags if row["source"] in ("W1", "MIDC")} == {
        ('\'-T, "1"', "implemented", "40.000000123"),
        ('\'-T, "1" (2)', "terminated", "40.000000123"),
        ("BACK", "", "1.001"),
        ("HELD1", "ignored held", "3"),
        ("HELD1 (2)", "held", "3"),
    }
    assert points == [{"point": "W1", "resource": "WIND", "start": "2025-06-03", "end": "2025-06-20"}]
    assert [row["name"] for row in sources if row["kind"] == "api"] == ["counts", "ignored"]


def test_a_month_to_date_replays(analyst, intricate_month, tmp_path):
    run = completed(start_month_to_date(analyst, JUNE, today=june(20)))
    assert replay(make_bundle(analyst, run, tmp_path / "bundle.zip")) == []
