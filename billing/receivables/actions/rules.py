"""What receivables add to the actions of the apps below."""

from billing.invoices.actions.documents.hooks import after_issue
from billing.invoices.actions.documents.remainders import keep_remainders
from billing.invoices.queries.documents.remainders import remainder_source
from billing.invoices.queries.effects.charges import consequence_source
from billing.invoices.queries.effects.reissues import given_up_source
from billing.receivables.actions.write_backs import follow_documents
from billing.receivables.queries.effects import write_backs_by
from billing.receivables.queries.reissues import given_up_by_reissue
from billing.receivables.queries.remainders import work_out_remainders

after_issue(follow_documents)
consequence_source(write_backs_by)
given_up_source(given_up_by_reissue)
remainder_source(work_out_remainders)
after_issue(keep_remainders)  # last, so that it sees what the other steps have moved
