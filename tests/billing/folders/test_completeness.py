from tests.billing.folders.steps import make_bundle, run_command
from tests.billing.settlement.completeness.steps import add_orphan
from tests.billing.settlement.completeness_oracle import accept_everything
from tests.billing.settlement.steps import settle
from tests.factories import JUNE, put_simple_month


def test_a_folders_hours_outside_its_service_are_a_warning(folder):
    rows = "ALDER,A,load,pge-4,", "BIRCH,B,load,pge-4,2025-06-20"
    folder.write("resources.csv", "customer,resource,kind,tariff,service_end", *rows)

    assert folder.settle() == {"ALDER": "1330.00", "BIRCH": "-130.00"}
    assert "Warning: Meter B: 12,000.000 MWh in 240 hours, not billed. B has no agreement" in folder.printed


def test_a_replay_matches_and_warns_of_what_the_run_listed(provider, analyst, tmp_path, request):
    put_simple_month(provider)
    add_orphan(provider)
    run = settle(analyst)
    accept_everything(analyst, JUNE, "A check meter")
    bundle = make_bundle(analyst, run, tmp_path / "bundle.zip")
    request.getfixturevalue("tasks_run_at_once")

    printed = run_command("replay", bundle)
    assert "Warning: Meter DOGWOOD-LOAD: 2,160.000 MWh in 720 hours, not billed." in printed
    assert "Accepted: A check meter\nMatch:" in printed
