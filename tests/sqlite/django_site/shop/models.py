from django.db import models


class Maker(models.Model):
    name = models.CharField(max_length=80, unique=True)


class Product(models.Model):
    maker = models.ForeignKey(Maker, models.CASCADE)
    title = models.CharField(max_length=80, db_index=True)
    price = models.DecimalField(max_digits=8, decimal_places=2, default=0)
    added = models.DateTimeField(null=True)
    facts = models.JSONField(default=dict)
    goes_with = models.ManyToManyField("self")

    class Meta:
        constraints = [models.CheckConstraint(check=models.Q(price__gte=0), name="has_price")]
