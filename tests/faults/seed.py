"""Takes an empty installation's story as far as a step, in a process of its own: `python -m tests.faults.seed STEP`."""

import os
import sys

import django


def main(step):
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()
    from django.conf import settings

    from customers.access.tenancy import provider_scope
    from customers.management.embedded_worker import embedded_worker
    from tests.faults.story import Story

    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    story = Story.begin("cascade")
    with provider_scope(story.provider), embedded_worker():
        getattr(story, step)()


if __name__ == "__main__":
    main(sys.argv[1])
