from django.apps import AppConfig
from django.contrib.admin import apps as admin_apps
from django.db.models.signals import post_migrate


class CustomersConfig(AppConfig):
    name = "customers"
    default = True

    def ready(self) -> None:
        from customers import insert_only

        post_migrate.connect(insert_only.after_migrate, sender=self)


class StaffAdminConfig(admin_apps.AdminConfig):
    default = False
    default_site = "customers.staff_site.StaffSite"
