from django.urls import URLPattern

app_name = "folders"
urlpatterns: list[URLPattern] = []
