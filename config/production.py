"""What production refuses to start without."""

from urllib.parse import urlsplit

from django.http.request import validate_host

MIN_SECRET_LENGTH = 50
MIN_SECRET_CHARACTERS = 10


def find_unsafe_settings(*, secret_key: str, allowed_hosts: list[str], site_url: str, email_url: str) -> list[str]:
    faults = []
    weak = len(secret_key) < MIN_SECRET_LENGTH or len(set(secret_key)) < MIN_SECRET_CHARACTERS
    if weak or secret_key.startswith("django-insecure-"):
        faults.append(f"SECRET_KEY must be at least {MIN_SECRET_LENGTH} random characters.")
    if not allowed_hosts or any("*" in host for host in allowed_hosts):
        faults.append("ALLOWED_HOSTS must list this site's host names, without '*'.")
    site = urlsplit(site_url)
    if site.scheme != "https" or not site.hostname:
        faults.append("SITE_URL must be this site's https:// address.")
    elif allowed_hosts and not validate_host(site.hostname, allowed_hosts):
        faults.append("The host of SITE_URL must be in ALLOWED_HOSTS.")
    if not email_url:
        faults.append("EMAIL_URL must name a mail server, or invoices would show as sent and reach nobody.")
    return faults
