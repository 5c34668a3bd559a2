from django.contrib import admin

from .models import Maker, Product

admin.site.register(Maker, list_display=["name"], search_fields=["name"])
admin.site.register(Product, list_filter=["maker"], date_hierarchy="added")
