#!/usr/bin/python3 -B
"""Files in and out, as docs/files.md has them."""

import json
import math
import random
import struct
import unittest

from harness import DATA, ShellTest

CLEAN = "id,name,score\n1,Zoë,1.5\n2,Bo,\n"
CLEAN_ROWS = [[1, "Zoë", 1.5], [2, "Bo", None]]


class ImportTest(ShellTest):
    def load(self, content, options="", columns=None):
        """Returns the replies to the import and to reading the table."""
        self.write("in.csv", content)
        create = f"create table t ({columns});\n" if columns else ""
        return self.replies(f"{create}.import {options} in.csv t\nselect * from t")[-2:]

    def assert_loads(self, content, rows, options="", columns=None):
        with self.subTest(content):
            imported, table = self.load(content, options, columns)
            self.assertEqual(imported, {"changes": len(rows)})
            self.assert_same(table["rows"], rows)

    def assert_refuses(self, content, code, *parts, columns=None):
        with self.subTest(content[:100]):
            imported, table = self.load(content, columns=columns)
            self.assert_error(imported, code, *parts)
            self.assertEqual(table.get("rows"), [] if columns else None)

    def test_ordinary_files_read_as_the_clean_one(self):
        forms = [CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")]
        forms += [CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n,,\n")]
        forms += [CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ")]
        forms += [
            top + CLEAN
            for top in ("sep=,\n", "Scores\n", "Scores,,\n,,\n", "Scores, 2024\n\n", "\n\n")
        ]
        forms += [
            CLEAN.strip(),
            CLEAN + "\x1a",
            CLEAN.replace("Bo,", "Bo"),
            CLEAN.replace(",", ";").replace(".", ","),
        ]
        forms += [
            '"id","name","score"\n"1","Zoë","1.5"\n"2","Bo",""\n',
            CLEAN.replace("2,", "id,name,score\n2,"),
        ]
        for form in forms:
            self.assert_loads(form, CLEAN_ROWS)
            self.assert_loads(form, CLEAN_ROWS, columns="id int, name text, score float")
        self.assert_loads(CLEAN.encode("latin1"), CLEAN_ROWS, "--encoding latin1")

    def test_quotes(self):
        self.assert_loads('a,b\n"x,""y""\r\nz",5" nail\n,\n', [['x,"y"\r\nz', '5" nail']])
        self.assert_loads('a,b\n1,""\n2,\n', [[1, ""], [2, None]])
        self.assert_loads('a\tb\n"Hi" he said\t1\n', [['"Hi" he said', 1]], "--no-quotes")

    def test_names(self):
        _, table = self.load('a,,A, b ,a_2,"x""; drop\ntable t",\n1,2,3,4,5,6,\n')
        self.assertEqual(table["columns"], ["a", "column_2", "A_3", "b", "a_2", 'x"; drop table t'])

    def test_a_new_column_is_numeric_only_if_nothing_is_lost(self):
        for text in (
            "01",
            "+41",
            "12E3",
            "555 123 456",
            "1,2",
            "10.100.200.250",
            "9" * 20,
            "0." + "1" * 25,
            "NaN",
        ):
            self.assert_loads(f'a,b\n7,x\n"{text}",x\n', [["7", "x"], [text, "x"]])
        self.assert_loads(f"a\n0.5\n{2**53 + 1}\n", [["0.5"], [str(2**53 + 1)]])
        self.assert_loads("a;b\n10.100.200.250;2,5\n", [["10.100.200.250", 2.5]])
        self.assert_loads("a;b\n10.100.200.256;2,5\n", [[10100200256, 2.5]])
        self.assert_loads("a\n" + "1\n" * 5000 + "01\n", [["1"]] * 5000 + [["01"]])
        self.assert_loads("a,b\n-3,1e-3\n0,0.30000000000000004\n", [[-3, 0.001], [0, 0.1 + 0.2]])

    def test_thousands_and_decimal_commas(self):
        self.assert_loads('a,b\n"6,718","12,426"\n776,"1,158"\n', [[6718, 12426], [776, 1158]])
        self.assert_loads('a\n"6,718"\n', [[6718]], columns="a int")
        self.assert_loads("a;b\n1,234;2,5\n", [[1.234, 2.5]], columns="a float, b float")
        self.assert_loads("a;b\n1.234;1.234,5\n", [[1234, 1234.5]])
        self.assert_loads("a;b\n1,234;x\n", [["1,234", "x"]])
        self.assert_loads("a;b\n1,234;x\n", [[1234, "x"]], "--decimal point")
        for content in ("a;b\n1,234;x\n", "a;b\n1.234;x\n", 'a,b\n"1,234",x\n'):
            self.assert_refuses(content, "type", "line 2", "--decimal", columns="a float, b text")
        self.assert_refuses("a;b\n1.5;x\n2,5;x\n", "type", "line 3", columns="a float, b text")

    def test_decimal_commas_between_commas(self):
        self.assert_loads('a,b\nx,"-4,20"\ny,"900,75"\n', [["x", -4.2], ["y", 900.75]])
        self.assert_loads('a\n"1,50"\n"2,05"\n', [[1.5], [2.05]])
        for first, second in (("-1,20", "3,4"), ("10,12", "14,16"), ("11,20", "7")):
            self.assert_loads(f'a\n"{first}"\n"{second}"\n', [[first], [second]])
        self.assert_loads('a,b\n"45,000","1,2"\n', [["45,000", "1,2"]])

    def test_a_first_row_with_a_date_above_a_date_is_data(self):
        for first, second in (
            ("03.01.2024", "4.1.2024"),
            ("2024-01-03 09:30", "2024-01-04 10:00"),
            ("3 März 2024", "14 Mai 2024"),
        ):
            self.assert_loads(f"{first};x\n{second};y\n", [[first, "x"], [second, "y"]])
            self.assert_loads(f"x;{first}\ny;{second}\n", [["x", first], ["y", second]])
            self.assert_loads(f"{first};x\n", [[first, "x"]])
            self.assert_loads(f"{first};x\n{second};y\n", [[second, "y"]], "--header")
            self.assert_loads(f"town;{first}\nUlm;7\n", [["Ulm", 7]])
            self.assert_loads(f"a;{first}\nb;{second}\nc;d\n", [["b", second], ["c", "d"]])
        self.assert_loads("id,line1_of2\nA,flat2_on3\n", [["A", "flat2_on3"]])

    def test_a_dated_first_row_is_not_lost_to_a_header_or_a_title(self):
        weather = "2024-01-03,Ulm,NA\n2024-01-04,Ulm,4.5\n"
        rows = [["2024-01-03", "Ulm", None], ["2024-01-04", "Ulm", 4.5]]
        self.assert_loads(weather, rows, "--null NA")
        self.assert_refuses(weather, "invalid", "line 1", "--no-header")
        self.assert_loads(weather, rows[1:], "--header")

        below = "4.1.2024,a,2,7\n5.1.2024,b,3,8\n"
        rows = [["4.1.2024", "a", 2, 7], ["5.1.2024", "b", 3, 8]]
        for top in ("", "Readings of January,,,\n"):
            self.assert_loads(top + "3.1.2024,,,\n" + below, [["3.1.2024"] + [None] * 3] + rows)
        self.assert_loads("3.1.2024\n\n" + below, rows)
        self.assert_refuses("3.1.2024,Opening balance\n" + below, "invalid", "line 2", "--skip")

    def test_dated_lines_are_a_title_unless_their_dates_go_on_into_the_table(self):
        below = "2024-01-04,a,2,7\n2024-01-05,b,3,8\n"
        rows = [["2024-01-04", "a", 2, 7], ["2024-01-05", "b", 3, 8]]
        for title in (
            "From:,2024-01-01,,\nTo:,2024-01-31,,\n,,,\n",
            "Statement,,,\nFrom:,2024-01-01,,\nTo:,2024-01-31,,\n",
            "From:,2024-01-01\nTo:,2024-01-31\n\n",
            "# from,2024-01-01\n# to,2024-01-31\n",
            "Report\n2024-01-01\n2024-01-31\n",
        ):
            self.assert_loads(title + "date,name,x,y\n" + below, rows)
        sparse = [[day, None, None, None] for day in ("2024-01-02", "2024-01-03")]
        for gap in ("", "\n"):
            self.assert_loads("2024-01-02,,,\n2024-01-03,,,\n" + gap + below, sparse + rows)

    def test_suggests_an_encoding_that_reads_the_file(self):
        for line, name in (
            ("Müller;Köln", "windows-1252"),
            ("It’s fine;London", "windows-1252"),
            ("Jiří Dvořák;Plzeň", "windows-1250"),
            ("Иван Петров;Москва", "windows-1251"),
            ("张三;北京的学生", "gbk"),
            ("やまだ①;とうきょう", "cp932"),
            ("김철수와 이영희;서울에 사는 학생입니다", "cp949"),
        ):
            content = f"a;b\n{line}\n{line}\n".encode(name)
            self.assert_refuses(content, "encoding", "probably --encoding " + name)
            self.assert_loads(content, [line.split(";")] * 2, "--encoding " + name)
        mixed = "a;b\n“x”;é\n".encode() + b"it\x92s;" + "—\n".encode()
        self.assert_refuses(mixed, "encoding", "line 3", "mend this place")

    def test_existing_table(self):
        columns = "id int, name text not null, score float default 9"
        self.assert_loads(
            "NAME,id\nAnn,007\n,8\n", [[7, "Ann", 9.0], [8, "", 9.0]], columns=columns
        )
        self.assert_loads("1,Ann,2\n", [[1, "Ann", 2.0]], columns=columns)
        self.assert_loads("No.,Who,Points\n1,Ann,NA\n", [[1, "Ann", None]], "--null NA", columns)
        self.assert_refuses("name,idd\nAnn,1\n", "not_found", 'did you mean "id"', columns=columns)

    def test_refusals_name_the_line_and_change_nothing(self):
        self.assert_refuses(CLEAN.encode("latin1"), "encoding", "line 2", "--encoding")
        self.assert_refuses('a,b\n"1\n1",2\n3,"4\n', "syntax", "line 4", "never closed")
        self.assert_refuses('a,b\n1,"x"y\n', "syntax", "line 2", "--no-quotes")
        self.assert_refuses("a,b\n1,2\n3,4,5\n6,7\n", "invalid", "line 3", "3 fields")
        self.assert_refuses("a,b;c\n1,2;3\n", "invalid", "--separator")
        self.assert_refuses("id, (a;b;c)\n1, x;y;z\n", "invalid", "--separator")
        self.assert_refuses("1,Ann\n2,Bo\n", "invalid", "--no-header")
        self.assert_refuses(b"PK\x03\x04...", "encoding", "spreadsheet")
        self.assert_refuses("", "invalid", "no rows")
        many = "id,x\n" + "".join(f"{i},filler\n" for i in range(40_000)) + "5,again\n"
        self.assert_refuses(many, "constraint", "line 40002", columns="id int primary key, x text")

    def test_reports_what_it_found(self):
        self.write("in.csv", "Scores\n\na;b\n1;2\n;\n3\n")
        report = self.run_shell(":memory:", "-e", ".import in.csv t").stdout
        for part in (
            "semicolon",
            'above the table: 2, from "Scores"',
            "empty rows skipped: 1, on line 5",
            "short rows",
            "a INT",
        ):
            self.assertIn(part, report)

    def test_says_why_a_column_stays_text(self):
        self.write("my data.csv", "a,b\nx,1\ny,n/a\nTotal,1\n")
        report = self.run_shell(":memory:", "-e", ".import my data.csv t").stdout
        self.assertIn('column b stays text, to keep "n/a" on line 3', report)
        self.assertIn("line 4 looks like a total", report)

    def test_inside_a_transaction(self):
        self.write("good.csv", "a\n1\n")
        self.write("bad.csv", "a\n2\n1\n")
        replies = self.replies(
            "create table t (a int unique); begin;\n.import good.csv t\n.import bad.csv t\n"
            "select * from t; rollback; select * from t"
        )
        self.assertEqual((replies[-3]["rows"], replies[-1]["rows"]), ([[1]], []))

    def test_from_a_pipe_but_not_from_a_device(self):
        self.assert_error(self.replies(".import /dev/null t")[0], "io", "device")
        self.assertEqual(
            self.rows(CLEAN, "-e", ".import /dev/stdin t\nselect * from t"), CLEAN_ROWS
        )


class ExportTest(ShellTest):
    TABLE = """create table t (n float, s text, b blob);
        insert into t values (-1.5, '=1+1', x'00ff'), (null, '', null),
            (1e999, ' a,"' || char(10), x'');\n"""

    def test_csv_reads_back(self):
        script = self.TABLE + ".export t.csv t\ndelete from t;\n.import t.csv t\n"
        self.assert_same(
            self.rows(script + "select * from t"), self.rows(self.TABLE + "select * from t")
        )

    def test_json_and_queries(self):
        self.rows(
            self.TABLE
            + ".export t.json select n, s, s from t where n < 0;\n"
            + ".export --format json none 'select 1 where 0'"
        )
        self.assertEqual(
            json.loads((self.dir / "t.json").read_text()), [{"n": -1.5, "s": "=1+1", "s_2": "=1+1"}]
        )
        self.assertEqual(json.loads((self.dir / "none").read_text()), [])

    def test_spreadsheet_sees_no_formula(self):
        self.rows(self.TABLE + '.export --spreadsheet t.csv select n, s as "@x" from t limit 1')
        self.assertEqual((self.dir / "t.csv").read_text(), '\ufeff"n","\'@x"\n-1.5,"\'=1+1"\n')

    def test_a_failure_harms_no_file(self):
        self.write("old.txt", "precious\n" * 1000)
        commands = [
            ".export old.txt nope",
            ".export s.db t",
            ".dump --output ./s.db",
            ".backup s.db",
            ".backup old.txt",
        ]
        replies = self.replies(self.TABLE + "\n".join(commands), store="s.db")
        self.assertEqual(["error" in reply for reply in replies[2:]], [True] * len(commands))
        self.assertEqual((self.dir / "old.txt").read_text(), "precious\n" * 1000)
        self.assertEqual(sorted(path.name for path in self.dir.iterdir()), ["old.txt", "s.db"])

    def test_backup(self):
        self.rows(
            self.TABLE + ".backup b.db\ndelete from t where n < 0;\n.backup b.db\ndelete from t",
            "-p",
            "pw",
            store="s.db",
        )
        self.assertEqual(self.rows("select count(*) from t", "-p", "pw", store="b.db"), [[2]])
        self.assertEqual(self.run_shell("check", "b.db", "-p", "pw").stdout, "ok\n")
        self.assertEqual((self.dir / "b.db").stat().st_mode & 0o777, 0o600)
        self.assert_error(self.replies("select 1", store="b.db")[0], "login")


class DumpTest(ShellTest):
    PIECES = list("'\"`[];\\\n\r\t .#?%é林😀\u00a0\ufeff\u2019；\x1b") + [
        "\r\n",
        "--",
        "/*",
        "*/",
        "select",
        "\\G",
        "\n.quit\n",
        "a",
    ]

    def random_text(self, chance, extra=()):
        return "".join(chance.choices(self.PIECES + list(extra), k=chance.randrange(6)))

    def random_name(self, chance, number):
        return '"' + f"{self.random_text(chance)}{number}".replace('"', '""') + '"'

    def random_value(self, chance, kind):
        """Gives SQL, and the JSON value that it stands for."""
        kind = kind or chance.choice(["int", "float", "text", "blob"])
        if chance.random() < 0.1:
            return "null", None
        if kind == "int":
            number = chance.choice([-(2**63), 2**63 - 1, 0, chance.getrandbits(64) - 2**63])
            return str(number), number
        if kind == "float":
            number = chance.choice(
                [5e-324, 1.0, 1e22, -math.inf, *struct.unpack("d", chance.randbytes(8))]
            )
            return (
                ("null", None)
                if math.isnan(number)
                else (repr(number).replace("inf", "9e999"), number)
            )
        if kind == "text":
            text = self.random_text(chance, "\0")
            return f"cast(x'{text.encode().hex()}' as text)", text
        digits = chance.randbytes(chance.randrange(5)).hex()
        return f"x'{digits}'", {"hex": digits}

    def test_reloads_to_identical_data(self):
        for seed in range(25):
            with self.subTest(seed=seed):
                chance = random.Random(seed)
                script, queries, expected = "\n", "\n", []
                for number in range(3):
                    database, table = self.random_name(chance, number), self.random_name(
                        chance, "t"
                    )
                    use = f"use {database};" if number else ""
                    kinds = chance.choices(
                        ["int", "float", "text", "blob", ""], k=chance.randint(1, 4)
                    )
                    names = [self.random_name(chance, i) for i in range(len(kinds))]
                    script += f"create database {database}; {use}"
                    script += (
                        f"create table {table} ({', '.join(map(' '.join, zip(names, kinds)))});"
                    )
                    script += (
                        f"create index {self.random_name(chance, 'i')} on {table} ({names[0]});"
                    )
                    rows = [[self.random_value(chance, kind) for kind in kinds] for _ in range(8)]
                    for row in rows:
                        script += (
                            f"insert into {table} values ({', '.join(sql for sql, _ in row)});"
                        )
                    queries += f"{use or 'use main;'} select * from {table};"
                    expected.append(sorted(repr([value for _, value in row]) for row in rows))
                self.rows(script + "\n.dump --output first.sql")
                replies = self.replies("execfile first.sql;\n.dump --output second.sql" + queries)
                self.assertEqual([reply for reply in replies if "error" in reply], [])
                self.assertEqual(
                    [sorted(map(repr, r["rows"])) for r in replies if "rows" in r], expected
                )
                self.assertEqual(
                    (self.dir / "first.sql").read_bytes(), (self.dir / "second.sql").read_bytes()
                )

    def test_keeps_constraints_views_and_counters(self):
        self.rows(
            """create table b (id integer primary key autoincrement,
                up int references b, n int default 3 check (n > 0));
            insert into b (id, up) values (2, null), (1, 2), (9, null); delete from b where id = 9;
            create view z as select id, n from b; create view a as select * from z""",
            store="s.db",
        )
        dump = self.run_shell("s.db", "-e", ".dump").stdout
        replies = self.replies(
            dump
            + """insert into b (up) values (77); insert into b (n) values (0);
            insert into b (up) values (1); select * from a order by id"""
        )
        self.assertEqual([r["error"]["code"] for r in replies if "error" in r], ["constraint"] * 2)
        self.assertEqual(replies[-1]["rows"], [[1, 3], [2, 3], [10, 3]])

    def test_dump_of_sqlite3(self):
        self.rows((DATA / "sqlite_dump.sql").read_bytes(), store="s.db")
        self.assert_same(
            self.rows(
                'insert into "order line" (note) values (null); select * from "order line"',
                store="s.db",
            ),
            [
                [1, "北", "two\r\nlines \\n it's", 0.1, {"hex": "00ff"}],
                [2, None, "", math.inf, {"hex": ""}],
                [10, None, None, None, None],
            ],
        )
        self.assertEqual(self.rows("select * from noted", store="s.db"), [[1]])

    def test_dump_of_mariadb(self):
        self.rows((DATA / "mariadb_dump.sql").read_bytes(), store="s.db")
        _, writers, books, view, orphan = self.replies(
            """use library; select * from writer order by id;
            select title, price, weight from book order by id;
            select * from cloth; insert into book (writer_id, title) values (99, '')""",
            store="s.db",
        )
        self.assertEqual(
            writers["rows"],
            [
                [1, "O'Neil", "1950-02-03", {"hex": "00ff275c0d0a1a80"}],
                [2, "林小雨", None, {"hex": "616263"}],
                [7, "Zoë 😀", "2001-12-31", None],
            ],
        )
        self.assertEqual(
            books["rows"],
            [
                ["C:\\new\\table", 12.5, 0.25],
                ['two\r\nlines; "quoted" -- 100%', None, 1e-7],
                ["", 3, None],
            ],
        )
        self.assertEqual(view["rows"], [["C:\\new\\table"]])
        self.assert_error(orphan, "constraint")

    def test_mysql_definitions_are_renamed_and_shown_as_standard_sql(self):
        self.rows(
            r"""create table t (a text default "it\'s" check (a <> "x\\y"), b blob default 0x0A,
                                c text default `p\q`, n int unsigned check (n >= 0));
            create view v as select a, "b", /*! hex(0xFF) as h, */ c from t where a <> 'it\'';""",
            "--dialect",
            "mysql",
            store="a.db",
        )
        self.rows('alter table t rename a to "a \\", rename to "my t"', store="a.db")
        self.write("dump.sql", self.run_shell("a.db", "-e", ".dump").stdout)
        self.rows("source dump.sql", store="b.db")
        for store in ("a.db", "b.db"):
            _, refused, view, info, schema = self.replies(
                r"""insert into "my t" default values; insert into "my t" ("a \") values ('x\y');
                select * from v; pragma table_info("my t"); select sql from sqlite_schema""",
                store=store,
            )
            self.assert_error(refused, "constraint")
            self.assertEqual(view["columns"], ["a \\", "'b'", "h", "c"])
            self.assertEqual(view["rows"], [["it's", "b", "FF", "p\\q"]])
            self.assertEqual([r[4] for r in info["rows"]], ["'it''s'", "X'0A'", r"'p\q'", None])
            self.assertEqual(schema["rows"][0][0].count("CHECK"), 2)
            self.assertIn(r"<> 'x\y'", schema["rows"][0][0])
            self.assertIn("<> 'it" + "'" * 3, schema["rows"][1][0])

    def test_copies_keep_a_counter_near_the_largest_integer(self):
        largest = 2**63 - 1
        for last in (largest - 1, largest):
            with self.subTest(last):
                self.rows(
                    f"""create table t (id integer primary key autoincrement);
                    insert into t values ({last}); delete from t;
                    .dump --output {last}.sql
                    .backup backup{last}.db
                    """
                )
                self.rows(f"source {last}.sql", store=f"loaded{last}.db")
                for store in (f"loaded{last}.db", f"backup{last}.db"):
                    counter, shown, insert = self.replies(
                        """select seq from sqlite_sequence; show create table t;
                        insert into t values (null)""",
                        store=store,
                    )
                    self.assertEqual(counter["rows"], [[last]])
                    self.assertIn(f"AUTO_INCREMENT={last + 1}", shown["rows"][0][1])
                    self.assertEqual("error" in insert, last == largest)
        (reply,) = self.replies(f"create table t (a int auto_increment) auto_increment={2**63 + 1}")
        self.assert_error(reply, "syntax")

    def test_mysql_text_in_another_encoding_is_not_taken_for_a_blob(self):
        script = "create table t (s text); insert into t values ('café');".encode("latin1")
        self.assert_error(self.replies(script, "--dialect", "mysql")[1], "encoding", "--encoding")


if __name__ == "__main__":
    unittest.main()
