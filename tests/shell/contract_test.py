#!/usr/bin/python3 -B
"""The command line, the formats, scripts and the commands, as docs/shell.md has them."""

import json
import resource
import signal
import subprocess
import time
import unittest
from xml.etree import ElementTree

from harness import SHELL, ShellTest

PEOPLE = (
    "create table t (id int primary key, name text); insert into t values (1,'Ann'),(2,null);\n"
)
ENDLESS = "with recursive n(i) as (select 1 union all select i + 1 from n) "


class CommandLineTest(ShellTest):
    def test_default_store_keeps_data(self):
        self.assertEqual(self.run_shell("-e", PEOPLE).returncode, 0)
        self.assertEqual(self.rows("select count(*) from t", store="minisql.db"), [[2]])

    def test_both_spellings_of_execfile(self):
        self.write("a.sql", "select 7 as n")
        for flag in ("-execfile", "--execfile"):
            self.assertEqual(
                self.run_shell(":memory:", flag, "a.sql", "--format=csv").stdout, "n\n7\n"
            )

    def test_wrong_usage(self):
        for args in (
            ["--nope"],
            ["--format", "xml"],
            ["-e"],
            ["a", "b"],
            ["check"],
            ["--cache-mb", "0"],
            ["--cache-mb", "-1"],
            ["-e", "", "-execfile", "f"],
            ["--encoding", "klingon"],
        ):
            done = self.run_shell(*args)
            self.assertEqual((done.returncode, done.stdout), (2, ""), args)
            self.assertIn("error:", done.stderr)
        self.assertEqual(list(self.dir.iterdir()), [])

    def test_help_and_version(self):
        self.assertIn("-execfile FILE", self.run_shell("--help").stdout)
        self.assertRegex(self.run_shell("--version").stdout, r"^MiniSQL \d+\.\d+\.\d+\n$")

    def test_what_cannot_be_opened(self):
        self.write("notes.txt", "not a store\n" * 1000)
        for args in (
            ["no/such.db"],
            ["notes.txt"],
            ["check", "missing.db"],
            ["-execfile", "missing.sql"],
        ):
            self.assertEqual(self.run_shell(*args).returncode, 1, args)
        self.assertEqual([path.name for path in self.dir.iterdir()], ["notes.txt"])
        self.assertEqual((self.dir / "notes.txt").read_text(), "not a store\n" * 1000)

    def test_paths_start_from_the_users_directory_under_bazel_run(self):
        (self.dir / "shell.runfiles").mkdir()
        environment = {"BUILD_WORKING_DIRECTORY": str(self.dir)}
        subprocess.run(
            [SHELL, "s.db", "-e", ""], cwd=self.dir / "shell.runfiles", env=environment, check=True
        )
        self.assertTrue((self.dir / "s.db").exists())

    def test_login(self):
        self.rows("insert into sys values ('ann', 'hers')", "-p", "123456", store="s.db")
        for args in ([], ["-p", "wrong"], ["-u", "ann", "-p", "123456"]):
            [reply] = self.replies("select 1", *args, store="s.db")
            self.assert_error(reply, "login")
        self.env["MINISQL_PASSWORD"] = "hers"
        self.assertEqual(self.rows("select 1", "-u", "ann", store="s.db"), [[1]])

    def test_an_error_does_not_show_a_password(self):
        done = self.run_shell(":memory:", stdin="insert into sys values ('root', 'hunter2');")
        self.assertEqual(done.returncode, 1)
        self.assertNotIn("hunter2", done.stdout + done.stderr)

    def test_check_finds_damage(self):
        self.rows(PEOPLE, store="s.db")
        done = self.run_shell("check", "s.db")
        self.assertEqual((done.returncode, done.stdout), (0, "ok\n"))
        self.write("s.db", (self.dir / "s.db").read_bytes().replace(b"Ann", b"Bob"))
        done = self.run_shell("check", "s.db")
        self.assertEqual(done.returncode, 1)
        self.assertIn("page", done.stdout)


class FormatTest(ShellTest):
    def test_json(self):
        script = (
            PEOPLE
            + r"""-- nothing
            ;; select * from t; select 1.0 a, 0.1 + 0.2 b, -1e999 c, x'00FF' d,
                char(34, 92, 10, 27, 233) e;
            select id from t where 0; quit; select 1"""
        )
        self.assertEqual(
            self.run_shell(":memory:", "--format", "json", stdin=script).stdout.splitlines(),
            [
                '{"changes":0}',
                '{"changes":2}',
                '{"columns":["id","name"],"rows":[[1,"Ann"],[2,null]]}',
                r'{"columns":["a","b","c","d","e"],"rows":[[1.0,0.30000000000000004,-9e999,'
                r'{"hex":"00ff"},"\"\\\n\u001bé"]]}',
                '{"columns":["id"],"rows":[]}',
            ],
        )

    def test_json_error_has_its_place(self):
        error = self.replies(PEOPLE + "select 'é',\r\n 1; select 'é', nmae from t")[-1]["error"]
        self.assertEqual((error["code"], error["line"], error["column"]), ("not_found", 3, 17))

    def test_json_error_after_rows(self):
        [reply] = self.replies(ENDLESS + "select abs(-9223372036854675808 - i) from n")
        self.assertEqual(reply["rows"][0], [9223372036854675809])
        self.assertIn("overflow", reply["error"]["message"])

    def test_csv(self):
        script = PEOPLE + """select name, '' e, 'a,"b"' q from t; select nope"""
        done = self.run_shell(":memory:", "--format", "csv", stdin=script)
        self.assertEqual(done.stdout, 'name,e,q\nAnn,"","a,""b"""\n,"","a,""b"""\n')
        self.assertIn("nope", done.stderr)

    def test_table(self):
        script = (
            ".timer off\n" + PEOPLE + "insert into t values (30, '林' || char(27)); select * from t;"
        )
        self.assertEqual(
            self.run_shell(":memory:", stdin=script + r"select * from t limit 1\G").stdout,
            "OK\nOK, 2 rows changed\nOK, 1 row changed\n"
            "+----+--------+\n"
            "| id | name   |\n"
            "+----+--------+\n"
            "|  1 | Ann    |\n"
            "|  2 | NULL   |\n"
            "| 30 | 林\\x1b |\n"
            "+----+--------+\n"
            "3 rows\n"
            "-- row 1 --\n  id: 1\nname: Ann\n1 row\n",
        )
        self.assertRegex(
            self.run_shell(":memory:", "-e", "select 1").stdout, r"\n1 row \([\d.]+ m?s\)\n$"
        )

    def test_endless_table_streams_and_ends_with_its_reader(self):
        shell = self.start(":memory:", "-e", ENDLESS + "select i from n")
        self.assertTrue(shell.stdout.readline().startswith(b"+---"))
        shell.stdout.close()
        self.assertEqual(shell.wait(30), 1)

    def test_error_points_at_its_cause(self):
        self.write("grades.sql", PEOPLE + "select *\n\tfrom t where '林' = nmae;")
        self.assertEqual(
            self.run_shell(":memory:", "-execfile", "grades.sql").stderr.splitlines()[1:],
            [
                "  --> grades.sql:3:21",
                "   |  from t where '林' = nmae",
                "   |                      ^^^^",
            ],
        )

    def test_full_disk_is_a_failure(self):
        with open("/dev/full", "wb") as full:
            done = subprocess.run(
                [SHELL, ":memory:", "-e", "select 1"], stdout=full, stderr=subprocess.PIPE
            )
        self.assertEqual(done.returncode, 1)
        self.assertIn(b"No space left", done.stderr)


class ScriptTest(ShellTest):
    def test_goes_on_after_an_error_unless_told_to_bail(self):
        script = PEOPLE + "insert into t values (1, 'x'); insert into t values (3, 'y');"
        self.assertEqual(["error" in r for r in self.replies(script)], [False, False, True, False])
        self.assertEqual(len(self.replies(script, "--bail", store="s.db")), 3)
        self.assertEqual(self.rows("select id from t", store="s.db"), [[1], [2]])

    def test_nested_scripts(self):
        self.write(
            "sub/outer.sql", "source 'in ner.sql'; execfile both.sql;\nexecfile missing.sql;"
        )
        self.write("sub/in ner.sql", "select 'beside'")
        self.write("sub/both.sql", "select 'wrong'")
        self.write("both.sql", "select 'working'")
        first, second, third = self.replies("execfile sub/outer.sql;")
        self.assertEqual((first["rows"], second["rows"]), ([["beside"]], [["working"]]))
        self.assert_error(third, "not_found", "missing.sql")
        self.assertEqual((third["error"]["file"], third["error"]["line"]), ("sub/outer.sql", 2))

    def test_script_that_runs_itself(self):
        self.write("a.sql", "execfile b.sql; execfile ./a.sql;")
        self.write("b.sql", "execfile a.sql;")
        replies = self.replies("execfile a.sql;")
        self.assertEqual([reply["error"]["code"] for reply in replies], ["limit", "limit"])

    def test_overlong_statement_is_skipped_in_bounded_memory(self):
        script = b"select '" + b"x" * (129 << 20) + b"'; select 2;"
        done = self.run_shell(
            ":memory:", "--format", "json", stdin=script, limits={resource.RLIMIT_AS: 1 << 30}
        )
        first, second = map(json.loads, done.stdout.splitlines())
        self.assert_error(first, "limit", "128 MiB")
        self.assertEqual(second["rows"], [[2]])

    def test_actions_of_many_parents_run_in_bounded_memory(self):
        script = """
            create table p(id integer primary key);
            create table c(a references p on update cascade check (a > 0));
            insert into p with n(i) as (select 1 union all select i + 1 from n limit 1000000)
              select i from n;
            insert into c values (7);
            update p set id = id + 1000000;
            select a from c;"""
        done = self.run_shell(
            "s.db", "--cache-mb", "8", "--format", "csv", stdin=script,
            limits={resource.RLIMIT_DATA: 120 << 20},
        )
        self.assertEqual((done.stderr, done.stdout.split()), ("", ["a", "1000007"]))

    def test_a_deep_patch_of_a_large_document_runs_in_bounded_memory(self):
        def nest(value):
            return '{"a":' * 1000 + value + "}" * 1000

        text = '"x":"' + "x" * 2_000_000 + '"'
        document, merged = nest("{" + text + "}"), nest("{" + text + ',"y":1}')
        patch = nest('{"y":1}')
        done = self.run_shell(
            "s.db", "--cache-mb", "8", "--format", "csv",
            stdin=f"select json_patch('{document}', '{patch}') = '{merged}' as same",
            limits={resource.RLIMIT_DATA: 120 << 20},
        )
        self.assertEqual((done.stderr, done.stdout.split()), ("", ["same", "1"]))

    def test_running_out_of_memory_is_an_error_and_commits_nothing(self):
        self.run_shell("s.db", "-e", "create table t(a)")
        wide = ", ".join(f"length(zeroblob(60000000) || {i})" for i in range(30))
        done = self.run_shell(
            "s.db", "-e", f"begin; insert into t values (1); select {wide}; commit",
            limits={resource.RLIMIT_DATA: 400 << 20},
        )
        self.assertEqual(done.returncode, 1)
        self.assertIn("out of memory", done.stderr)
        done = self.run_shell("s.db", "--format", "csv", "-e", "select count(*) n from t")
        self.assertEqual(done.stdout.split(), ["n", "0"])

    def test_replies_come_before_the_shell_waits(self):
        shell = self.start("s.db", "--format", "json")
        for line, reply in (
            (b"create table t (a);", b'{"changes":0}\n'),
            (b"insert into t values (1);\n", b'{"changes":1}\n'),
        ):
            shell.stdin.write(line)
            self.assertEqual(shell.stdout.readline(), reply)
        # The row is committed, and the waiting shell has let go of the write lock.
        script = "pragma busy_timeout = 0; update t set a = a + 1 returning a"
        self.assertEqual(self.rows(script, store="s.db"), [[2]])

    def test_transactions_at_exit(self):
        self.rows(
            PEOPLE + "set autocommit = 0; insert into t values (3, 'held'); quit", store="s.db"
        )
        done = self.run_shell("s.db", stdin="begin; delete from t;")
        self.assertEqual(done.returncode, 0)
        self.assertIn("rolled back", done.stderr)
        self.assertEqual(self.rows("select count(*) from t", store="s.db"), [[3]])

    def test_interrupt_stops_a_script(self):
        shell = self.start(":memory:", "--format", "json")
        shell.stdin.write(b"select 1;\n")
        shell.stdout.readline()
        shell.stdin.write(f"{ENDLESS} select count(*) from n; select 2;\n".encode())
        time.sleep(0.5)
        shell.send_signal(signal.SIGINT)
        self.assertEqual(shell.wait(30), 130)
        self.assert_error(json.loads(shell.stdout.read()), "cancelled")

    def test_encodings_and_line_ends(self):
        script = "-- 表\nselect '林\né';\n"
        forms = [script.replace("\n", end).encode() for end in ("\n", "\r\n", "\r")]
        forms += [
            script.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ]
        for form in forms:
            self.assertEqual(self.rows(form), [["林\né"]], form)
        self.assertEqual(self.rows(script.encode("gbk"), "--encoding", "gbk"), [["林\né"]])

    def test_wrong_encoding_fails_its_statement_alone(self):
        for text, name in (("café", "windows-1252"), ("学生", "gbk")):
            first, second = self.replies(f"select '{text}';\nselect 2;".encode(name))
            self.assert_error(first, "encoding", "probably --encoding " + name)
            self.assertEqual(second["rows"], [[2]])
        first, second = self.replies(b"select '\x81';\nselect 2;", "--encoding", "windows-1252")
        self.assert_error(first, "encoding", "windows-1252")

    def test_code_page_text_that_is_utf8_by_chance_is_not_misread(self):
        script = "select '谢'; select '数据库系统课程设计实验报告'; select 3;"
        first, second, third = self.replies(script.encode("gbk"))
        self.assert_error(first, "encoding", "--encoding")
        self.assert_error(second, "encoding", "--encoding")
        self.assertEqual(third["rows"], [[3]])
        self.assertEqual(self.replies(b"select '\xe9'; select '\xc3\xa9'")[1]["rows"], [["é"]])

    def test_dialect(self):
        self.assertEqual(self.rows(r"select 'a\nb'"), [[r"a\nb"]])
        self.assertEqual(self.rows(r"select 'a\nb\';'", "--dialect", "mysql"), [["a\nb';"]])


class CommandTest(ShellTest):
    def test_each_gives_one_json_line(self):
        commands = [
            ".tables",
            ".schema",
            ".indexes",
            ".databases",
            ".stats",
            ".tree t",
            ".tree t --json",
            ".dump",
            ".timer off",
            ".mode json",
            ".mode",
            ".headers on",
            ".bail off",
            "help",
            "? select",
            ".backup b.db",
            ".export t.csv t",
            ".import t.csv u",
            ".tree t --svg t.svg",
        ]
        replies = self.replies(PEOPLE + "\n".join(commands))
        self.assertEqual(["error" in reply for reply in replies], [False] * (2 + len(commands)))

    def test_schema_listing(self):
        script = PEOPLE + "create index i on t (name); create view v as select 1;\n"
        self.assertEqual(self.rows(script + ".tables"), [["t"], ["v"]])
        self.assertEqual(self.rows(script + ".tab V%"), [["v"]])
        self.assertEqual(
            [sql.split()[:3] for [sql] in self.rows(script + ".schema t")],
            [["CREATE", "TABLE", "t"], ["CREATE", "INDEX", "i"]],
        )

    def test_modes(self):
        script = "".join(
            f".mode {mode}\nselect 1 a, 'x y' b;\n" for mode in ("csv", "tabs", "list")
        )
        self.assertEqual(
            self.run_shell(":memory:", stdin=script).stdout,
            "a,b\n1,x y\na\tb\n1\tx y\na|b\n1|x y\n",
        )

    def test_mistakes_get_help(self):
        replies = self.replies(
            ".tabels\nhelp selcet\n.import only\n.mode xml\n.tree t --sgv x\n.dump nope"
        )
        for reply, part in zip(
            replies, ['".tables"?', '"select"?', "usage", "xml", "option", "nope"], strict=True
        ):
            self.assertIn(part, reply["error"]["message"])

    def test_the_examples_of_help_run(self):
        overview = "\n".join(line for [line] in self.rows("help"))
        topics = overview.split("Topics:")[1].split("\n\n")[0].split()
        self.assertIn("select", topics)
        pages = self.replies("".join(f"help {topic}\n" for topic in topics))
        texts = ["\n".join(line for [line] in page["rows"]) for page in pages]
        self.rows("\n".join(text.split("Examples:")[1] for text in texts))

    def test_tree(self):
        script = "pragma fanout = 4; create table t (k int primary key);\n"
        script += "".join(f"insert into t values ({k * 7 % 40});\n" for k in range(40))

        def keys(node):
            self.assertEqual(len(node["children"]), 0 if node["is_leaf"] else len(node["keys"]) + 1)
            return node["keys"] if node["is_leaf"] else sum(map(keys, node["children"]), [])

        self.assertEqual(keys(self.replies(script + ".tree t --json")[-1]), list(range(40)))
        self.assertIn("t: 40 keys", self.rows(script + ".tree t")[0][0])

    def test_svg_keeps_text_as_text_and_summarizes(self):
        self.rows(
            f"""create table t (k text primary key); insert into t values ('<b>&' || char(1));
            create table big (k int primary key);
            insert into big {ENDLESS} select i from n limit 50000;
            .tree t --svg t.svg
            .tree big --svg big.svg"""
        )
        self.assertIn(
            r"<b>&\x01", "".join(ElementTree.parse(self.dir / "t.svg").getroot().itertext())
        )
        big = ElementTree.parse(self.dir / "big.svg").getroot()
        self.assertIn("more leaves", "".join(big.itertext()))
        self.assertLess(int(big.get("width")), 2000)


if __name__ == "__main__":
    unittest.main()
