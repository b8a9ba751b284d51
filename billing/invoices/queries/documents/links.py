from django.db.models import Q, QuerySet

from billing.invoices.models import BilledCharge, Invoice


def linked_documents(invoice: Invoice) -> QuerySet[Invoice]:
    """The customer's other documents that bill a month that this one does, or that name it or are named by it."""
    own = BilledCharge.objects.filter(charge__customer=invoice.customer_id)
    months = {invoice.month, *own.filter(invoice=invoice).values_list("charge__month", flat=True)} - {None}
    carriers = own.filter(charge__month=invoice.month).values_list("invoice", flat=True) if invoice.month else []
    named = {invoice.corrects_id, invoice.cancels_id, invoice.replaces_id, *carriers} - {None}
    linked = Q(month__in=months) | Q(pk__in=named) | Q(corrects=invoice) | Q(cancels=invoice) | Q(replaces=invoice)
    others = Invoice.objects.filter(linked, customer=invoice.customer_id).exclude(pk=invoice.pk)
    return others.select_related("cancellation").order_by("sequence")
