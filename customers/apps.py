from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps
from django.db.models.signals import post_migrate
from django.utils.module_loading import autodiscover_modules


class CustomersConfig(AppConfig):
    name = "customers"
    default = True

    def ready(self) -> None:
        from customers.actions.clocks import note_earlier_clocks
        from customers.platform import insert_only

        post_migrate.connect(insert_only.after_migrate, sender=self)
        post_migrate.connect(note_earlier_clocks, sender=self)
        # Every process that queues work must know the tasks, not only the workers.
        autodiscover_modules("tasks", "actions.rules")


class StaffAdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "customers.web.staff_site.StaffSite"

    def ready(self) -> None:
        super().ready()
        autodiscover_modules("web.admin")
