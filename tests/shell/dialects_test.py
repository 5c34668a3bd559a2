#!/usr/bin/python3 -B
"""Naming a dialect, and scripts that show which one they are in."""

import unittest

from harness import ShellTest

FAMILY = """create table parent (id integer primary key);
create table child (parent int references parent);
"""
ORPHAN = "insert into child values (9);"
SQLITE_DUMP = "PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n"


class NamedDialects(ShellTest):
    def answers(self, script: str, *args: str, store: str = ":memory:") -> list[object]:
        """The first value of each result, and the code of each error."""
        return [
            reply["error"]["code"] if "error" in reply else reply["rows"][0][0]
            for reply in self.replies(script, *args, store=store)
            if "changes" not in reply
        ]

    def test_the_splitter_follows_the_pragma(self):
        self.write("mysql.sql", "pragma dialect = 'MySQL';")
        script = r"""pragma dialect; source mysql.sql; select 'a\';b'; pragma dialect;
            pragma dialect = cobol; pragma dialect = 1; pragma dialect = standard; select 'c\';"""
        self.assertEqual(
            self.answers(script), ["standard", "a';b", "mysql", "unsupported", "invalid", "c\\"]
        )
        self.assertEqual(self.answers("pragma dialect", "--dialect", "sqlite"), ["sqlite"])

    def test_commands_work_in_every_dialect(self):
        self.write("in.csv", "a b\nx\\y\n")
        for dialect in ("mysql", "sqlite"):
            script = f'pragma dialect={dialect};\n.import in.csv "my t"\nselect `a b` from `my t`;'
            self.assertEqual(self.rows(script), [["x\\y"]])
            self.assertIn([r"""INSERT INTO "my t" VALUES('x\y');"""], self.rows(script + "\n.dump"))

    def test_sqlite_has_its_own_switch_for_foreign_keys(self):
        script = f"""{FAMILY} pragma dialect = sqlite; pragma foreign_keys; {ORPHAN}
            begin; pragma foreign_keys = on; pragma foreign_keys; commit;
            pragma dialect = standard; {ORPHAN} pragma foreign_keys = off;
            pragma dialect = sqlite; pragma foreign_keys = on; {ORPHAN}"""
        self.assertEqual(self.answers(script), [0, 0, "constraint", "constraint"])

    def test_sqlite_reads_tokens_as_sqlite_does(self):
        script = """select 1 /*!40101 + 1 */; select n'x' from (select 2 as n);
            select 价（元） from (select 3 as 价（元）); select 4 // 2; select 5 /* open"""
        self.assertEqual(self.answers(script, "--dialect", "sqlite"), [1, 2, 3, "syntax", 5])

    def test_a_server_keeps_the_dialect(self):
        self.env["MINISQL_PASSWORD"] = "secret"
        server = self.start("serve", "a.db", "--listen", "127.0.0.1:0")
        address = server.stdout.readline().split()[-1].decode()
        script = r"pragma dialect=mysql; select 'a\';'; pragma dialect=sqlite; pragma foreign_keys"
        store = "grpc://" + address.removeprefix("grpc://")
        self.assertEqual(self.answers(script, store=store), ["a';", 0])

    def test_a_dump_of_sqlite_switches_only_its_own_script(self):
        self.write("dump.sql", SQLITE_DUMP + "pragma dialect;\nCOMMIT;\n")
        script = "source dump.sql; pragma dialect"
        self.assertEqual(self.answers(script), ["sqlite", "standard"])
        self.assertEqual(self.answers(script, "--dialect", "standard"), ["standard", "standard"])

    def test_its_own_dump_stays_standard(self):
        script = r"""create table t (id int auto_increment primary key, s text);
            insert into t (s) values ('\n'); create view v as select `s` || '\\' from t"""
        self.rows(script, "--dialect", "standard", store="a.db")
        dump = self.run_shell("a.db", "-e", ".dump").stdout
        answers = self.answers(dump + "select * from v; pragma dialect")
        self.assertEqual(answers, [r"\n\\", "standard"])

    def test_its_own_dump_keeps_what_was_made_in_the_sqlite_dialect(self):
        script = """create table child (parent int references parent, code char(1), x blob of text);
            create table parent (id integer primary key); insert into parent values (1);
            insert into child values (1, 'yes', 'text'), ('none', 2, 3);
            create view v as select code from child where parent = 'none';
            create trigger t before delete on child begin select raise(abort, 'no'); end;
            pragma user_version = 7; pragma application_id = -2"""
        self.rows(script, "--dialect", "sqlite", store="a.db")
        dump = self.run_shell("a.db", "-e", ".dump").stdout
        queries = """select code from child; select * from v; delete from child;
            pragma user_version; pragma application_id"""
        for args in ((), ("--dialect", "sqlite")):
            self.assertEqual(self.answers(dump + queries, *args), ["yes", "2", "constraint", 7, -2])
        self.assertEqual(self.rows(".tables", store="a.db"), [["child"], ["parent"], ["v"]])

    def test_a_key_beside_the_row_number_stays_there_in_a_dump(self):
        script = """create table t (id integer primary key desc, x);
            insert into t values (null, 1), (1, 2), ('a', 3); alter table t add y"""
        self.rows(script, "--dialect", "sqlite", store="a.db")
        dump = self.run_shell("a.db", "-e", ".dump").stdout
        self.assertEqual(self.rows(dump + "select id from t order by x"), [[None], [1], ["a"]])


class Dumps(ShellTest):
    def test_triggers_computed_columns_and_temporary_tables(self):
        script = """create table t (a int, b as (a * 2) stored, c text); create table log (a);
            create trigger r after insert on t begin
                insert into log values (case when new.a then ';' end); select 1;
            end;
            insert into t values (1, 'x'); create temp table t (other);
            .dump --output all.sql
            .dump --output named.sql log t
            """
        self.rows(script)
        for dump in ("all.sql", "named.sql"):
            check = "insert into t values (2, 'y'); select *, (select count(*) from log) from t"
            self.assertEqual(self.rows(f"source {dump}; {check}"), [[1, 2, "x", 2], [2, 4, "y", 2]])


class MySqlScripts(ShellTest):
    def test_exports_without_a_header_are_recognized(self):
        for start in (
            "SET NAMES utf8mb4; CREATE TABLE t (s text);",
            "SET FOREIGN_KEY_CHECKS = 0; CREATE TABLE `t` (s text);",
            "/*!40101 SET @OLD_MODE=@@SQL_MODE */; CREATE TABLE t (s text);",
            "SET @OLD=@@UNIQUE_CHECKS, UNIQUE_CHECKS=0; CREATE TABLE t (s text);",
            r"CREATE TABLE t (s text COMMENT 'it\'s') ENGINE = InnoDB;",
        ):
            with self.subTest(start):
                script = start + r"""INSERT INTO t VALUES ('{\"it\'s\":\n1}'); SELECT s FROM t"""
                self.assertEqual(self.rows(script), [['{"it\'s":\n1}']])

    def test_a_character_set_may_stand_before_any_literal(self):
        script = "select _binary 0x00ff, _binary  x'41', _utf8mb4 0xC3A9, _utf8 'a', b'', _utf8 + 1"
        self.assertEqual(
            self.rows(script + " from (select 1 as _utf8)", "--dialect", "mysql"),
            [[{"hex": "00ff"}, {"hex": "41"}, "é", "a", 0, 2]],
        )

    def test_settings_are_restored_with_a_fallback(self):
        script = """/*!40014 SET @OLD=@@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS=0 */;
            /*!40101 SET SQL_MODE=IFNULL(@UNSET, '') */;
            /*!40014 SET FOREIGN_KEY_CHECKS=IFNULL({}) */; PRAGMA foreign_keys"""
        for arguments in ("@OLD, 0", "@UNSET, 1"):
            self.assertEqual(self.rows(script.format(arguments)), [[1]])
        script = script.replace("IFNULL({})", "IF(@OLD IS NULL, 0, @OLD)")
        self.assertEqual(self.rows(script), [[1]])

    def test_regexp_and_deviations_are_mysqls(self):
        script = "select 'A' regexp 'a', stddev(a), std(a), variance(a) from "
        script += "(select 1 a union select 5)"
        self.assertEqual(self.rows(script, "--dialect", "mysql"), [[1, 2.0, 2.0, 4.0]])

    def test_a_script_in_doubt_stops(self):
        self.rows("create table t (s text)", store="a.db")
        script = "INSERT INTO `t` VALUES ('a');\nINSERT INTO `t` VALUES ('b\\n');\nSELECT * FROM t;"
        _, doubt = self.replies(script, store="a.db")
        self.assert_error(doubt, "invalid", "--dialect mysql", "--dialect standard")
        self.assertEqual((doubt["error"]["line"], doubt["error"]["column"]), (2, 27))
        for dialect, text in (("mysql", "b\n"), ("standard", "b\\n")):
            self.assertEqual(self.rows(script, "--dialect", dialect, store="a.db")[-1], [text])

    def test_paths_are_no_escapes(self):
        for name in ("t", "`t`"):
            script = rf"""create table {name} (s text); insert into {name} values ('C:\');
                insert into {name} values ('C:\new\files'); select s from t"""
            self.assertEqual(self.rows(script), [["C:\\"], [r"C:\new\files"]])

    def test_a_view_keeps_its_meaning_in_a_dump(self):
        view = """create view v as select 7 / 2, concat('a', null), length('é'), 0 || 1,
            upper('é'), round(1250, -2), date_add('2020-01-31', interval 6 / 4 month)"""
        self.rows(view, "--dialect", "mysql", store="a.db")
        (original,) = self.replies("select * from v", store="a.db")
        self.assert_same(original["rows"], [[3.5, None, 2, 1, "É", 1300, "2020-03-31"]])
        dump = self.run_shell("a.db", "-e", ".dump").stdout
        self.assertEqual(self.replies(dump + "select * from v")[-1], original)

    def test_a_trigger_that_is_never_closed_is_named(self):
        (reply,) = self.replies("create trigger r after insert on t begin select 1 end; select 2;")
        self.assert_error(reply, "syntax", "never closed")


if __name__ == "__main__":
    unittest.main()
