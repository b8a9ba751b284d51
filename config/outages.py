"""Says why a request could not keep its file, where the page has no form to say it on."""

from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from customers.platform.files import StorageFailed


class StorageFailureMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, StorageFailed):
            return HttpResponse(error.message, status=503, content_type="text/plain")
        return None
