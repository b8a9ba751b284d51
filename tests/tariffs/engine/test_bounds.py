import numpy as np
import pytest

from tariffs.definitions import InvalidDefinition, read_definition, shipped_definitions, write_definition
from tariffs.engine.arithmetic import OutOfBounds
from tariffs.engine.market import Market
from tariffs.engine.service import Service
from tariffs.engine.settle import settle_services

CVP = shipped_definitions()["wapa-cvp-gi"]
ONE = np.array([1])


def settle(market=None, **service):
    market = Market(CVP, np.array([True]), **{"index_price": ONE, "cost": ONE, **(market or {})})
    return settle_services(
        [Service("A", "R", "cvp", **{"scheduled_kwh": ONE, "actual_kwh": ONE, **service})], {"cvp": market}
    )


@pytest.mark.parametrize("kwh", [50_000_001, -50_000_001, -(2**63)])
@pytest.mark.parametrize("name", ["scheduled_kwh", "actual_kwh", "return_kwh", "directed_kwh"])
def test_energy_past_the_bounds_is_refused(name, kwh):
    with pytest.raises(OutOfBounds, match=name):
        settle(**{name: np.array([kwh])})


@pytest.mark.parametrize("price", [2_000_000_001, -2_000_000_001])
@pytest.mark.parametrize("name", ["index_price", "cost", "disposal_cost"])
def test_a_price_past_the_bounds_is_refused(name, price):
    with pytest.raises(OutOfBounds):
        settle({name: np.array([price])})


@pytest.mark.parametrize(
    "given", [{"bandwidth_ppm": 10_000_001}, {"bandwidth_kw": 50_000_001}, {"market": {"disposal_cost": -ONE}}]
)
def test_a_bandwidth_past_the_bounds_or_a_negative_disposal_cost_is_refused(given):
    with pytest.raises(OutOfBounds):
        settle(**given)


@pytest.mark.parametrize("given", [{"actual_kwh": np.array([1.5])}, {"market": {"index_price": np.array([1.5])}}])
def test_a_float_is_refused(given):
    with pytest.raises(TypeError):
        settle(**given)


@pytest.mark.parametrize("percent", ["1000.01", "-0.01", "150.001", "nan"])
def test_a_percent_past_the_bounds_is_refused_by_its_place(percent):
    with pytest.raises(InvalidDefinition, match=r"bands\.2\.short\.percent"):
        read_definition(write_definition(CVP).replace("150.0", "150").replace("= 150", f"= {percent}"))


@pytest.mark.parametrize("definition", shipped_definitions().values(), ids=lambda definition: definition.code)
def test_a_definition_survives_being_written_and_read(definition):
    assert read_definition(write_definition(definition)) == definition
