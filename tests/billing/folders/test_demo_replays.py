import pytest

from billing.demo.build import build_demo
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.models import Provider
from tests.billing.folders.steps import make_bundle, replay


@pytest.mark.slow
def test_every_demo_run_replays(transactional_db, tmp_path):
    build_demo(lambda stage: None)

    differences = {}
    for provider in list(Provider.objects.all()):
        with provider_scope(provider):
            for run in Run.objects.filter(state=Run.State.FINISHED):
                bundle = make_bundle(Actor.system(provider), run, tmp_path / "bundle.zip", with_sources=True)
                differences[provider.slug, str(run)] = replay(bundle)

    assert len(differences) >= 9
    assert {run: found for run, found in differences.items() if found} == {}
