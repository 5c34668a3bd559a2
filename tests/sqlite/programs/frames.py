"""pandas, by itself and through SQLAlchemy."""

import sqlite3
import sys

import pandas
import sqlalchemy

frame = pandas.DataFrame(
    {
        "name": ["Bo", "Žofka", None] * 400,
        "kg": [4.0, float("nan"), 0.1] * 400,
        "tame": [True, False, True] * 400,
        "born": pandas.date_range("2020-02-27", periods=1200),
    }
)
connection = sqlite3.connect(sys.argv[1])
engine = sqlalchemy.create_engine("sqlite://", creator=lambda: sqlite3.connect(sys.argv[1]))
for way in (connection, engine):
    print(frame.to_sql("my pets", way, if_exists="replace"))
    print(frame.to_sql("my pets", way, if_exists="append", method="multi", chunksize=100))
    read = pandas.read_sql('SELECT * FROM "my pets"', way, index_col="index", parse_dates="born")
    print(read.dtypes, read.to_csv())
    sums = 'SELECT name, count(*), max(kg) FROM "my pets" WHERE born > ? GROUP BY 1 ORDER BY 1'
    print(pandas.read_sql(sums, way, params=("2021",)))
print(pandas.read_sql_table("my pets", engine).dtypes)
