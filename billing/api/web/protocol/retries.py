"""Makes a POST that is sent again with the same Idempotency-Key act once."""

import hashlib
import json
import re
from datetime import timedelta

from django.utils import timezone
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.models import Receipt
from customers.errors import Refused
from customers.models import Member

HEADER = "Idempotency-Key"
KEY = r"^[!-~]{1,200}$"
KEPT = timedelta(days=7)


class KeyedRequest:
    """Keys are the member's and not the token's, so a retry is still known after a token is replaced."""

    def __init__(self, request: Request, member: Member) -> None:
        self.member, self.key = member, request.headers.get(HEADER)
        if self.key is not None and not re.fullmatch(KEY, self.key):
            raise ValidationError({HEADER: "Use 1 to 200 ASCII characters, with no space."})
        self.request_sha256 = hashlib.sha256(request.path.encode() + b"\n" + request.body).hexdigest()

    def earlier_answer(self) -> Response | None:
        if self.key is None:
            return None
        receipt = Receipt.objects.filter(member=self.member, key=self.key, created_at__gt=timezone.now() - KEPT).first()
        if receipt is None:
            return None
        if receipt.request_sha256 != self.request_sha256:
            raise Refused(f"This {HEADER} has been used for a different request. Use a new key.")
        return Response(json.loads(receipt.answer), receipt.status, headers={"Idempotent-Replayed": "true"})

    def keep(self, response: Response) -> None:
        """Call it under the provider's lock, in the transaction that acted."""
        if self.key is None:
            return
        Receipt.objects.filter(created_at__lte=timezone.now() - KEPT).delete()
        Receipt.objects.create(
            member=self.member,
            key=self.key,
            request_sha256=self.request_sha256,
            status=response.status_code,
            answer=json.dumps(response.data),
        )
