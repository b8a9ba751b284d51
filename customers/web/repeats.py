"""Makes a form that is sent twice act once, whichever processes receive it.

Django masks the CSRF token afresh each time it draws a page, so the token names one drawing. The same content from
the same drawing is a repeat, and is given the first answer. Only an answer that acted is kept: a redirect that is not
a refusal, or a page marked with `answer_once`. So errors, previews and downloads can be asked for again.
"""

import hashlib
import json
import time
from base64 import urlsafe_b64encode
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar

from cryptography.fernet import Fernet
from django.contrib import messages
from django.contrib.messages.storage.cookie import MessageDecoder, MessageEncoder
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import render
from django.utils import timezone

from customers.models import Activity, Submission
from customers.values.dates import show_moment
from customers.web.forms.conflicts import explain_deletion

DOUBLE_CLICK = timedelta(seconds=20)
LONGEST_WAIT = timedelta(minutes=2)
KEPT = timedelta(days=7)
POLL_SECONDS = 0.05

R = TypeVar("R", bound=HttpResponse)


def answer_once(response: R) -> R:
    """Mark a page that reports an action, where a redirect would be usual."""
    response.has_acted = True  # type: ignore[attr-defined]
    return response


class RepeatMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        is_ours = hasattr(request, "actor") or (request.path.startswith("/operator/") and request.user.is_authenticated)
        if not (is_ours and (token := _name_page(request))):
            return self.get_response(request)
        key = hashlib.sha256(f"{request.user.pk} {token}".encode()).digest()
        seal, page, content = Fernet(urlsafe_b64encode(key)), hashlib.sha256(key).hexdigest(), _digest(request)
        earlier = _take_turn(page, content)
        if earlier and earlier.content_sha256 == content:
            return _answer_again(request, earlier, seal)
        turn, answer = Submission.objects.filter(pk=page, content_sha256=content), None
        try:
            response = self.get_response(request)
            answer = _describe_answer(request, response)
            return response
        finally:
            if answer:
                turn.update(sealed_answer=seal.encrypt(answer.encode()).decode(), updated_at=timezone.now())
                Submission.objects.filter(updated_at__lt=timezone.now() - KEPT).delete()
            elif earlier:
                earlier.save()
            else:
                turn.delete()

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not (isinstance(error, Http404) and request.method == "POST" and hasattr(request, "actor")):
            return None
        cause = explain_deletion(request.POST) or "What this page was about has been deleted, or is not yours to see."
        return _not_done(request, "Nothing was saved", cause, status=404)


def _name_page(request: HttpRequest) -> str:
    """An unmasked CSRF token is the same on every page."""
    token = request.POST.get("csrfmiddlewaretoken", "")
    return token if len(token) == CSRF_TOKEN_LENGTH else ""


def _digest(request: HttpRequest) -> str:
    typed = sorted(pair for pair in request.POST.lists() if pair[0] != "csrfmiddlewaretoken")
    digest = hashlib.sha256(json.dumps([request.get_full_path(), typed]).encode())
    for field, files in request.FILES.lists():
        for file in files:
            digest.update(json.dumps([field, file.name, file.size]).encode())
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
    return digest.hexdigest()


def _take_turn(page: str, content: str) -> Submission | None:
    """Wait for the page's last submission to finish, and return it. Unless this one repeats it, take its place."""
    while True:
        mine = {"content_sha256": content, "updated_at": timezone.now(), "sealed_answer": ""}
        last, is_first = Submission.objects.get_or_create(pk=page, defaults=mine)
        if is_first:
            return None
        unchanged = Submission.objects.filter(pk=page, updated_at=last.updated_at)
        if not last.sealed_answer and timezone.now() - last.updated_at < LONGEST_WAIT:
            time.sleep(POLL_SECONDS)
        elif last.content_sha256 == content or unchanged.update(**mine):
            return last


def _describe_answer(request: Any, response: HttpResponse) -> str | None:
    said = request._messages._queued_messages
    levels = {message.level for message in said}
    is_refusal = messages.ERROR in levels and messages.SUCCESS not in levels
    if getattr(response, "has_acted", False):
        return json.dumps({"page": response.content.decode(), "headers": dict(response.headers)})
    if isinstance(response, HttpResponseRedirect) and not is_refusal:
        return json.dumps({"address": response.url, "messages": said}, cls=MessageEncoder)
    return None


def _answer_again(request: HttpRequest, earlier: Submission, seal: Fernet) -> HttpResponse:
    sent = f"You sent this form on {show_moment(timezone.localtime(earlier.updated_at))}"
    if not earlier.sealed_answer:
        cause = f"{sent}, and that has not finished. See whether it took effect before you try from a fresh page."
        return _not_done(request, "It was not sent again", cause, status=409)
    answer = json.loads(seal.decrypt(earlier.sealed_answer), cls=MessageDecoder)
    if not _still_holds(request, earlier):
        notice = f"{sent}, so nothing was done this time. To do it again, start from a fresh page."
        answer = {"address": answer.get("address", request.get_full_path()), "messages": []}
        messages.warning(request, notice)
    if "page" in answer:
        return HttpResponse(answer["page"], headers=answer["headers"])
    # The browser may or may not have kept the first answer's cookie, which holds its messages.
    waiting = list(messages.get_messages(request))
    for message in [*waiting, *(message for message in answer["messages"] if message not in waiting)]:
        messages.add_message(request, message.level, message.message, message.extra_tags or "")
    return HttpResponseRedirect(answer["address"])


def _still_holds(request: HttpRequest, earlier: Submission) -> bool:
    """Whether the first answer's "Saved" is still news, and nobody can have undone it."""
    if timezone.now() - earlier.updated_at > DOUBLE_CLICK:
        return False
    if not hasattr(request, "actor"):
        return True
    return not Activity.objects.filter(occurred_at__gt=earlier.updated_at).exclude(channel="task").exists()


def _not_done(request: HttpRequest, title: str, cause: str, *, status: int) -> HttpResponse:
    return render(request, "deadband/not_done.html", {"title": title, "cause": cause}, status=status)
