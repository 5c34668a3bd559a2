from datetime import datetime, timezone
from decimal import Decimal

from django.db import IntegrityError, connection, transaction
from django.db.models import Count, Exists, F, OuterRef, StdDev, Sum, Window
from django.db.models.functions import Rank, TruncMonth
from django.test import TestCase, TransactionTestCase

from .models import Maker, Product


def titles(**conditions):
    return sorted(Product.objects.filter(**conditions).values_list("title", flat=True))


class QueryTest(TestCase):
    def test_migrated_rows(self):
        rows = Product.objects.order_by("id").values_list("title", "price", "facts")
        self.assertEqual(list(rows), [("Anvil", Decimal(120), {}), ("Rope", Decimal(0), {})])

    def test_lookups(self):
        added = datetime(2024, 2, 29, 23, tzinfo=timezone.utc)
        Product.objects.create(maker_id=1, title="50% Żel", added=added, facts={"kg": [1, 2]})
        for conditions in [
            {"title__contains": "% Ż"},
            {"title__iregex": r"^\d+"},
            {"added__week_day": 5},
            {"facts__kg__1": 2},
            {"facts__has_key": "kg"},
        ]:
            self.assertEqual(titles(**conditions), ["50% Żel"], conditions)
        months = Product.objects.exclude(added=None).values_list(TruncMonth("added"), flat=True)
        self.assertEqual(list(months), [added.replace(day=1, hour=0)])

    def test_aggregates_and_windows(self):
        maker = Maker.objects.annotate(n=Count("product"), total=Sum("product__price")).get()
        self.assertEqual((maker.n, maker.total), (2, 120))
        self.assertEqual(Product.objects.aggregate(s=StdDev("price"))["s"], 60)
        ranks = Product.objects.annotate(r=Window(Rank(), order_by=F("price").asc()))
        self.assertEqual(dict(ranks.values_list("title", "r")), {"Rope": 1, "Anvil": 2})
        dearer = Exists(Product.objects.filter(price__gt=OuterRef("price")))
        self.assertEqual(Product.objects.get(dearer).title, "Rope")

    def test_bulk_changes_and_cascades(self):
        Product.objects.bulk_create(Product(maker_id=1, title=str(n)) for n in range(1500))
        products = list(Product.objects.all())
        for product in products:
            product.price = 2
        Product.objects.bulk_update(products, ["price"])
        self.assertEqual(Product.objects.update(price=F("price") * 2), 1502)
        products[0].goes_with.set(products[1:4])
        self.assertEqual(len(titles(goes_with__price=4)), 6)
        self.assertEqual(Maker.objects.all().delete()[0], 1509)

    def test_constraints(self):
        for row in [Maker(name="Acme"), Product(maker_id=1, price=-1)]:
            with self.assertRaises(IntegrityError), transaction.atomic():
                row.save()
        with self.assertRaisesRegex(IntegrityError, "maker_id"), transaction.atomic():
            Product.objects.create(maker_id=99)
            connection.check_constraints()


class CommitTest(TransactionTestCase):
    def test_a_deferred_key_fails_the_commit(self):
        with self.assertRaises(IntegrityError), transaction.atomic():
            Product.objects.create(maker_id=99, title="Lost")
        self.assertEqual(titles(title="Lost"), [])
