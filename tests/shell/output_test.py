#!/usr/bin/python3 -B
"""Where replies go, and in which form."""

import unittest

from harness import TABLE, StoreFilesTest


class OutputTest(StoreFilesTest):
    def printed(self, script, store=":memory:"):
        done = self.run_shell(store, "--format", "csv", stdin=script)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_output_and_once(self):
        self.write("a", "what was there before\n")
        script = ".output a\nselect 1 n;\nselect 2 n;\n.output\nselect 3 n;\n"
        script += ".once b c\nselect 4 n; select 5 n;"
        self.assertEqual(self.printed(script), "n\n3\nn\n5\n")
        self.assertEqual(self.contents(), {"a": b"n\n1\nn\n2\n", "b c": b"n\n4\n"})

    def test_a_held_reply_goes_where_its_statement_was_sent(self):
        replies = self.replies(TABLE + ".once a\ninsert into t values (2), (3);\ndelete from t;")
        self.assertEqual([reply["changes"] for reply in replies], [0, 1, 0, 3])
        self.assertEqual(self.contents(), {"a": b'{"changes":2}\n'})

    def test_replies_overwrite_no_store_and_a_failure_shows(self):
        self.rows(TABLE, store="other")
        for name in ["s", "s-log", "other", "|cat", "no/where"]:
            self.assertIn("error", self.replies(f".output {name}", store="s")[0], name)
        self.assertEqual(self.rows("select * from t", store="other"), [[1]])
        for command in [".once", ".output"]:
            done = self.run_shell(":memory:", stdin=f"{command} /dev/full\nselect 1;")
            self.assertEqual((done.returncode, done.stderr.count("/dev/full")), (1, 1))

    def test_markdown_keeps_text_as_text(self):
        self.assertEqual(
            self.printed(".mode markdown\nselect 1 \"a|b\", '<b>*x*' || char(10) t, null n;"),
            "| a\\|b | t | n |\n| --- | --- | --- |\n| 1 | \\<b\\>\\*x\\*<br> |  |\n",
        )

    def test_inserts_load_again(self):
        query = "select 'it''s' || char(0) \"a b\", 0.1 c, x'ff' d, null e;"
        inserts = self.printed(f'.nullvalue ?\n.mode insert "my t"\n{query}')
        script = f'create table "my t"(e, d, c, "a b");{inserts} select "a b", c, d, e from "my t"'
        self.assert_same(self.rows(script), self.rows(query))
        plain = self.printed(".headers off\n.mode insert t\nselect 1;")
        self.assertEqual(plain, "INSERT INTO t VALUES(1);\n")

    def test_nullvalue(self):
        script = ".headers off\n.nullvalue 'a,b'\nselect null, '';\n.nullvalue ''\nselect null, '';"
        self.assertEqual(self.printed(script), '"a,b",""\n,""\n')
        self.assertEqual(self.rows(".nullvalue x\nselect null"), [[None]])

    def test_open(self):
        self.printed(TABLE + ".open b\n" + TABLE + ".open a\ninsert into t values (2);", "a")
        self.assertEqual(self.rows(".open a\nselect count(*) from t", store="a"), [[2]])
        self.write("text", "no store")
        replies = self.replies(
            ".open text\nbegin;\n.open a\ncommit;\n.open --readonly b\ndelete from t;\n"
            ".output b\nselect count(*) from t;\n.open\nselect * from t;",
            store="b",
        )
        self.assertEqual([n for n, r in enumerate(replies) if "error" in r], [0, 2, 5, 6, 9])
        self.assertEqual(replies[7]["rows"], [[1]])

    def test_backslash_commands(self):
        self.assertEqual(self.printed(TABLE + "\\dt\n\\q\nselect 1;"), "t\n")
        self.assertIn("1 row\n", self.run_shell(":memory:", stdin="\\timing\nselect 1;").stdout)
        replies = self.replies("\\nothing\nselect 1;")
        self.assert_error(replies[0], "syntax", "no command")
        self.assertEqual(replies[1]["rows"], [[1]])


if __name__ == "__main__":
    unittest.main()
