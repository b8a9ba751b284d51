"""The demo's invented providers, customers and resources. Together they use every shipped tariff."""

from dataclasses import dataclass, field
from typing import Any

from customers.models import Billing

WITH_LOSSES_PPM = 1_016_000


@dataclass(frozen=True)
class Plant:
    code: str
    name: str
    shape: str  # a key of billing.demo.series.shapes.SHAPES
    capacity_mw: int
    tariff: str
    terms: dict[str, Any] = field(default_factory=dict)
    # A second delivery point, whose meter is on the low side of a transformer.
    second_meter: str = ""
    node: str = ""  # its agreement's own price index


@dataclass(frozen=True)
class Company:
    code: str
    name: str
    address: str
    plants: list[Plant]
    billing: str = ""  # blank follows the provider, which invoices


@dataclass(frozen=True)
class Utility:
    slug: str
    name: str
    timezone: str
    address: str
    brand_color: str
    invoice_prefix: str
    # By tariff: the code of each of its indexes, under the name of the version's field.
    tariffs: dict[str, dict[str, str]]
    companies: list[Company]
    schedules_by_tags: bool = False

    @property
    def plants(self) -> list[Plant]:
        """Those that are settled hour by hour."""
        plants = (plant for company in self.companies for plant in company.plants)
        return [plant for plant in plants if not plant.terms.get("pass_through_only")]

    @property
    def indexes(self) -> list[str]:
        shared = {code for own in self.tariffs.values() for code in own.values()}
        return sorted(shared | {plant.node for plant in self.plants if plant.node})


CASCADE = Utility(
    slug="cascade",
    name="Cascade Power",
    timezone="America/Los_Angeles",
    address="400 Spillway Avenue\nPortland, OR 97204",
    brand_color="#0f766e",
    invoice_prefix="CP-",
    schedules_by_tags=True,
    tariffs={code: {"price_index": "mid-c"} for code in ("pge-4", "pge-4r", "pge-10")},
    companies=[
        Company(
            "ALDER",
            "Alder Paper Mills",
            "18 Millrace Road\nAlbany, OR 97321",
            [
                Plant("ALDER-MILL", "Albany mill", "industry", 90, "pge-4"),
                Plant("ALDER-COGEN", "Albany cogeneration", "thermal", 60, "pge-10"),
            ],
        ),
        Company(
            "BIRCH",
            "Birch County Electric Cooperative",
            "250 Grange Street\nDallas, OR 97338",
            [
                Plant("BIRCH-NORTH", "North feeders", "town", 180, "pge-4"),
                Plant("BIRCH-SOUTH", "South feeders", "town", 110, "pge-4", second_meter="BIRCH-FALLS"),
            ],
        ),
        Company(
            "CEDAR",
            "Cedar Retail Energy",
            "77 Market Lane, Suite 300\nSalem, OR 97301",
            [
                Plant("CEDAR-RETAIL", "Direct access load", "town", 140, "pge-4r"),
            ],
        ),
        Company(
            "DOGWOOD",
            "Dogwood Ridge Renewables",
            "5 Ridge Line Way\nWasco, OR 97065",
            [
                Plant("DOGWOOD-WIND", "Dogwood Ridge wind farm", "wind", 150, "pge-10"),
                Plant("DOGWOOD-SOLAR", "Dogwood Flats solar", "solar", 80, "pge-10"),
            ],
        ),
        Company(
            "ELM",
            "Elm Street Data Centers",
            "900 Fiber Loop\nHillsboro, OR 97124",
            [
                Plant("ELM-CAMPUS", "Hillsboro campus", "flat", 120, "pge-4"),
            ],
        ),
        Company(
            "FIR",
            "Fir Creek Hydro",
            "1 Penstock Road\nEstacada, OR 97023",
            [
                Plant("FIR-HYDRO", "Fir Creek powerhouse", "hydro", 70, "pge-10"),
            ],
        ),
        Company(
            "HEMLOCK",
            "Hemlock Cold Storage",
            "44 Icehouse Lane\nWoodburn, OR 97071",
            [
                Plant("HEMLOCK-PLANT", "Woodburn freezers", "industry", 45, "pge-4"),
            ],
            Billing.FED,
        ),
        Company(
            "NATIVE",
            "Cascade Power native load",
            "400 Spillway Avenue\nPortland, OR 97204",
            [
                Plant("NATIVE-LOAD", "Bundled retail customers", "town", 600, "pge-4"),
            ],
            Billing.INTERNAL,
        ),
    ],
)

HIGHLAND = Utility(
    slug="highland",
    name="Highland Transmission",
    timezone="America/Los_Angeles",
    address="12 Intertie Plaza\nSpokane, WA 99201",
    brand_color="#1d4ed8",
    invoice_prefix="HT-",
    tariffs={
        **{code: {"price_index": "northwest"} for code in ("bpa-gi-2002", "bpa-gi-acs", "ferc-4")},
        "ferc-9": {"price_index": "northwest", "long_price_index": "decremental"},
    },
    companies=[
        Company(
            "GINKGO",
            "Ginkgo Generating",
            "60 Turbine Drive\nMoses Lake, WA 98837",
            [
                Plant("GINKGO-GAS", "Combined cycle unit 1", "thermal", 260, "bpa-gi-2002"),
                Plant("GINKGO-PEAKER", "Peaking unit 2", "thermal", 110, "bpa-gi-2002"),
            ],
        ),
        Company(
            "HAZEL",
            "Hazel Butte Wind",
            "3 Butte Road\nGoldendale, WA 98620",
            [
                Plant("HAZEL-WIND", "Hazel Butte wind farm", "wind", 200, "bpa-gi-2002"),
            ],
        ),
        Company(
            "JUNIPER",
            "City of Juniper Light and Power",
            "101 Civic Square\nJuniper, WA 99344",
            [
                Plant("JUNIPER-CITY", "City load", "town", 160, "ferc-4"),
                Plant("JUNIPER-SOLAR", "Airport solar", "solar", 50, "ferc-9"),
            ],
        ),
        Company(
            "KATSURA",
            "Katsura River Power",
            "27 Forebay Road\nWenatchee, WA 98801",
            [
                Plant("KATSURA-HYDRO", "Katsura Falls powerhouse", "hydro", 180, "bpa-gi-acs"),
            ],
        ),
    ],
)

MESA = Utility(
    slug="mesa",
    name="Red Mesa Power Authority",
    timezone="America/Phoenix",
    address="2200 Canal Parkway\nPhoenix, AZ 85009",
    brand_color="#b45309",
    invoice_prefix="RM-",
    tariffs={
        "wapa-cvp-gi": {"price_index": "caiso", "cost_index": "actual-cost", "disposal_index": "disposal"},
        "wapa-dsw-gi2": {"price_index": "palo-verde"},
    },
    companies=[
        Company(
            "LARCH",
            "Larch Valley Irrigation District",
            "8 Headgate Road\nOakdale, CA 95361",
            [
                Plant("LARCH-HYDRO", "Headgate powerhouse", "hydro", 90, "wapa-cvp-gi", {"bandwidth_kw": 2_000}),
                Plant(
                    "LARCH-SOLAR",
                    "Canal solar",
                    "solar",
                    60,
                    "wapa-cvp-gi",
                    {"bandwidth_ppm": 30_000, "bandwidth_kw": 2_000},
                ),
            ],
        ),
        Company(
            "MESQUITE",
            "Mesquite Sun Partners",
            "4100 Solar Field Road\nGila Bend, AZ 85337",
            [
                Plant("MESQUITE-SOLAR", "Mesquite Sun array", "solar", 220, "wapa-dsw-gi2"),
            ],
        ),
        Company(
            "OCOTILLO",
            "Ocotillo Generating Cooperative",
            "15 Switchyard Lane\nBenson, AZ 85602",
            [
                Plant("OCOTILLO-GAS", "Benson station", "thermal", 300, "wapa-dsw-gi2"),
                Plant("OCOTILLO-HYDRO", "River unit", "hydro", 80, "wapa-dsw-gi2", {"settle_in_energy": True}),
            ],
        ),
    ],
)

BASIN = Utility(
    slug="basin",
    name="Silver Basin Electric",
    timezone="America/Los_Angeles",
    address="75 Substation Road\nReno, NV 89502",
    brand_color="#6d28d9",
    invoice_prefix="SB-",
    tariffs={
        "eim-4": {"price_index": "load-hourly"},
        "eim-9": {"price_index": "5-minute", "instructed_price_index": "15-minute"},
    },
    companies=[
        Company(
            "PINYON",
            "Pinyon Flats Solar",
            "310 Playa Road\nFallon, NV 89406",
            [
                Plant("PINYON-SOLAR", "Pinyon Flats array", "solar", 120, "eim-9", node="pinyon-node"),
            ],
        ),
        Company(
            "ROWAN",
            "Rowan Municipal Utility",
            "2 Courthouse Square\nRowan, NV 89820",
            [
                Plant("ROWAN-CITY", "City load", "town", 150, "eim-4"),
            ],
        ),
        Company(
            "SAGE",
            "Sage Valley Mining",
            "1 Haul Road\nElko, NV 89801",
            [
                Plant("SAGE-MINE", "Mine and mill", "industry", 110, "eim-4"),
                Plant("SAGE-GAS", "Sage Valley station", "thermal", 200, "eim-9", {"market_schedule": True}),
            ],
        ),
        Company(
            "TAMARACK",
            "Tamarack Pass Wind",
            "9 Summit Spur\nEly, NV 89301",
            [
                Plant("TAMARACK-WIND", "Tamarack Pass wind farm", "wind", 90, "eim-9", {"pass_through_only": True}),
            ],
        ),
    ],
)
