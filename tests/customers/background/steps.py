import re


def outside_folds(page):
    return re.sub(r'<details class="db-technical">.*?</details>', "", page, flags=re.DOTALL)


def breaking(error):
    def fail(*_, **__):
        raise error

    return fail
