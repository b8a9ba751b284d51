from customers.values.units import LIMIT_PERCENT_PLACES, from_units, to_mwh
from tariffs.engine.definition import Limit
from tariffs.models import Agreement
from tariffs.queries.wording.bands import describe_limit


def describe_terms(agreement: Agreement) -> str:
    terms = []
    if agreement.bandwidth_ppm is not None or agreement.bandwidth_kw is not None:
        percent = from_units(agreement.bandwidth_ppm or 0, LIMIT_PERCENT_PLACES)
        bandwidth = Limit(percent=percent, floor_mw=to_mwh(agreement.bandwidth_kw or 0))
        terms.append(f"bandwidth of {describe_limit(bandwidth)}")
    for name in ("settle_in_energy", "in_band_in_cash", "directed_in_cash", "market_schedule", "pass_through_only"):
        if getattr(agreement, name):
            terms.append(str(getattr(Agreement, name).field.verbose_name))
    terms += [f"priced at {agreement.price_index}"] * bool(agreement.price_index_id)
    terms += [f"instructed energy at {agreement.instructed_price_index}"] * bool(agreement.instructed_price_index_id)
    text = "; ".join(terms)
    return text[:1].upper() + text[1:]
