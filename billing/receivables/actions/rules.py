"""What receivables add to the actions of the apps below."""

from billing.invoices.queries.effects.reissues import given_up_source
from billing.receivables.queries.reissues import given_up_by_reissue

given_up_source(given_up_by_reissue)
