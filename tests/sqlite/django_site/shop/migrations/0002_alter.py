from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("shop", "0001_initial")]
    operations = [
        migrations.AlterField("Maker", "name", models.CharField(max_length=80, unique=True)),
        migrations.AlterField(
            "Product", "price", models.DecimalField(max_digits=8, decimal_places=2, default=0)
        ),
        migrations.RenameField("Product", "name", "title"),
        migrations.AddField("Product", "added", models.DateTimeField(null=True)),
        migrations.AddField("Product", "facts", models.JSONField(default=dict)),
        migrations.AddConstraint(
            "Product", models.CheckConstraint(check=models.Q(price__gte=0), name="has_price")
        ),
    ]
