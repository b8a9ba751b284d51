"""The kinds of event. Forms, lists, explanations, tables, the API and the rules all follow this table."""

from dataclasses import dataclass, field

from customers.values.units import show_mwh


@dataclass(frozen=True)
class Direction:
    """One sign of a kind's quantity, or its having none. `{mwh}` stands for the quantity's size."""

    choice: str  # in the form
    listed: str
    explained: str  # beside an hour


@dataclass(frozen=True)
class EventKind:
    value: str
    label: str
    plural: str
    add: str = ""  # the button that adds one
    intro: str = ""  # above its form
    explained: str = ""  # beside an hour, if it has no directions
    # By sign: `more` is positive, `less` negative, and `whole` has no quantity.
    directions: dict[str, Direction] = field(default_factory=dict)
    direction_label: str = ""
    provider_wide: bool = False  # so it names no resource
    whole_days: bool = False  # so it is ticked on a calendar, and has no form
    needs_authority: bool = False
    needs_reason: bool = True
    customer_sees_reason: bool = False  # staff are told so; any other reason could name another customer
    requested: bool = False  # it can wait for a decision, and be refused
    needs_account: bool = False  # it does nothing under an agreement that keeps no energy account
    personal: bool = False  # it is one customer's own doing, and does not pass to the resource's next holder

    @property
    def noun(self) -> str:
        return self.label.lower()

    def describe(self, hourly_kwh: int | None) -> str:
        """What one covers, in a list."""
        return self.directions[direction_of(hourly_kwh)].listed.format(mwh=_size(hourly_kwh)) if self.directions else ""

    def explain(self, hourly_kwh: int | None) -> str:
        """What one does to an hour, where the tariff has a clause for it."""
        text = self.directions[direction_of(hourly_kwh)].explained if self.directions else self.explained
        return text.format(mwh=_size(hourly_kwh))


def direction_of(hourly_kwh: int | None) -> str:
    return "whole" if hourly_kwh is None else "less" if hourly_kwh < 0 else "more"


def _size(kwh: int | None) -> str:
    return show_mwh(abs(kwh or 0))


_KINDS = [
    EventKind(
        "directive",
        "Directive",
        "directives",
        add="Add a directive",
        intro="Deviation that follows a directive is settled apart from the bands, where the tariff says so.",
        direction_label="What it covers",
        directions={
            "whole": Direction(
                "The whole deviation, with no quantity",
                "The whole deviation",
                "It takes the whole deviation out of the bands.",
            ),
            "less": Direction(
                "Told to deliver less, by up to the quantity below",
                "Deliver up to {mwh} MWh less each hour",
                "Told to deliver {mwh} MWh less: up to that much short energy stays out of the bands.",
            ),
            "more": Direction(
                "Told to deliver more, by up to the quantity below",
                "Deliver up to {mwh} MWh more each hour",
                "Told to deliver {mwh} MWh more: up to that much long energy stays out of the bands.",
            ),
        },
        needs_authority=True,
        customer_sees_reason=True,
    ),
    EventKind(
        "spill", "Spill", "spill days", explained="Long energy earns no credit.", provider_wide=True, whole_days=True
    ),
    EventKind(
        "intentional",
        "Intentional deviation",
        "intentional deviations",
        add="Add an intentional deviation",
        intro="Where the tariff says so, short energy in these hours costs more and long energy earns nothing.",
        customer_sees_reason=True,
        personal=True,
    ),
    EventKind(
        "constraint",
        "Operating constraint",
        "operating constraints",
        add="Add an operating constraint",
        intro="It applies to every resource. Where the tariff says so, long energy in these hours earns nothing.",
        explained="Long energy earns no credit.",
        provider_wide=True,
    ),
    EventKind(
        "return_energy",
        "Return energy",
        "return energy",
        add="Add return energy",
        intro="Approved return energy moves the energy account, and does not count as deviation.",
        direction_label="Which way",
        directions={
            "more": Direction(
                "The customer gives energy back",
                "The customer gives back {mwh} MWh each hour",
                "The customer gives back {mwh} MWh, which moves the account and is not deviation.",
            ),
            "less": Direction(
                "The customer takes energy that it is owed",
                "The customer takes {mwh} MWh each hour",
                "The customer takes {mwh} MWh, which moves the account and is not deviation.",
            ),
        },
        needs_reason=False,
        requested=True,
        needs_account=True,
        personal=True,
    ),
]
EVENT_KINDS = {kind.value: kind for kind in _KINDS}
