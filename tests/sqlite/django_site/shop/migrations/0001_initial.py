from django.db import migrations, models


def key():
    return ("id", models.AutoField(auto_created=True, primary_key=True, verbose_name="ID"))


class Migration(migrations.Migration):
    operations = [
        migrations.CreateModel("Maker", [key(), ("name", models.CharField(max_length=9))]),
        migrations.CreateModel(
            "Product",
            [
                key(),
                ("maker", models.ForeignKey("Maker", models.CASCADE)),
                ("name", models.CharField(max_length=80, db_index=True)),
                ("price", models.IntegerField(null=True)),
                ("goes_with", models.ManyToManyField("self")),
            ],
        ),
        migrations.RunSQL(
            [
                "INSERT INTO shop_maker VALUES (1, 'Acme')",
                "INSERT INTO shop_product (maker_id, name, price)"
                " VALUES (1, 'Anvil', 120), (1, 'Rope', NULL)",
            ],
            migrations.RunSQL.noop,
        ),
    ]
