"""What penalties cost, by month, resource and hour of day."""

from django.http import HttpResponse

from billing.portal.queries.figures import billed_drafts
from billing.portal.queries.penalties import scale, sum_by_hour, sum_by_resource
from billing.portal.web.views.frame import portal_page, portal_view
from billing.settlement.queries.explaining.penalties import costliest_hours
from customers.access.actors import ProviderRequest
from customers.models import Customer
from customers.web.paging import PORTAL_PAGE_SIZE, page_of

MONTHS_SUMMED = 12


@portal_view()
def show_penalties(request: ProviderRequest, customer: Customer) -> HttpResponse:
    """Reads `month` and `resource`. With no month, it sums the last twelve."""
    drafts = list(billed_drafts(customer))
    chosen = next((draft for draft in drafts if draft.run.month == request.GET.get("month")), None)
    summed = [chosen] if chosen else drafts[:MONTHS_SUMMED]
    resources = sum_by_resource(summed)
    resource = next((each for each in resources if str(each.resource_id) == request.GET.get("resource")), None)
    hours = sum_by_hour([resource] if resource else resources)
    bars = scale([each.penalty_cents for each in resources])
    listed = drafts[:MONTHS_SUMMED] if not chosen or chosen in drafts[:MONTHS_SUMMED] else summed
    return portal_page(
        request,
        "penalties",
        "What penalties cost",
        customer,
        "penalties",
        drafts=drafts,
        chosen=chosen,
        summed=summed,
        months=list(zip(listed, scale([draft.penalty_cents for draft in listed]), strict=True)),
        total_cents=sum(draft.penalty_cents for draft in summed),
        resources=resources,
        resource=resource,
        page=page_of(request.GET, list(zip(resources, bars, strict=True)), PORTAL_PAGE_SIZE),
        hours=hours,
        worst_hour=max(hours, key=lambda hour: hour.cents),
        costliest=costliest_hours(chosen.run, count=10, customer_id=customer.pk) if chosen else [],
    )
