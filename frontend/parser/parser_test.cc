#include "frontend/parser/parser.h"

#include <string>

#include "base/limits.h"
#include "base/testing.h"
#include "frontend/parser/quote.h"

namespace minisql {
namespace {

using enum ErrorCode;

std::string Repeat(std::string_view text, size_t count) {
  std::string repeated;
  while (count-- > 0) repeated += text;
  return repeated;
}

// An expression in prefix form: "(+ 1 (* 2 3))".
std::string Shape(const ast::Expr& expr) {
  constexpr const char* kKinds[] = {"",        "",   "",          "",       "",     "and",  "or",
                                    "between", "in", "in-select", "like",   "glob", "case", "cast",
                                    "collate", "",   "exists",    "select", "row"};
  constexpr const char* kUnary[] = {"-", "+", "not", "~"};
  constexpr const char* kBinary[] = {"=", "<>", "<", "<=",  ">",  ">=", "is", "is-not", "+", "-",
                                     "*", "/",  "%", "mod", "||", "&",  "|",  "<<",     ">>"};
  std::string head = kKinds[static_cast<int>(expr.kind)];
  switch (expr.kind) {
    case ast::ExprKind::kLiteral:
      return QuoteValue(expr.As<ast::Literal>().value);
    case ast::ExprKind::kColumn: {
      const auto& column = expr.As<ast::Column>();
      return fmt::format("{}{}{}", column.table.text, column.table.empty() ? "" : ":",
                         column.name.text);
    }
    case ast::ExprKind::kParameter:
      return fmt::format("?{}", expr.As<ast::Parameter>().index);
    case ast::ExprKind::kUnary:
      head = kUnary[static_cast<int>(expr.As<ast::Unary>().op)];
      break;
    case ast::ExprKind::kBinary:
      head = kBinary[static_cast<int>(expr.As<ast::Binary>().op)];
      break;
    case ast::ExprKind::kCall:
      head = expr.As<ast::Call>().name.text;
      break;
    default:
      break;
  }
  for (const ast::Expr* operand : expr.operands) head += " " + Shape(*operand);
  return (expr.negated ? "(!" : "(") + head + ")";
}

class ParserTest : public ::testing::Test {
 protected:
  absl::StatusOr<const ast::Statement*> TryParse(std::string_view sql,
                                                 Dialect dialect = Dialect::kStandard) {
    return Parse(arena_.Copy(sql), dialect, &arena_);
  }

  template <typename Body>
  Body ParseAs(std::string_view sql, Dialect dialect = Dialect::kStandard) {
    const auto statement = TryParse(sql, dialect);
    EXPECT_OK(statement) << sql.substr(0, 200);
    return std::get<Body>(statement.value()->body);
  }

  std::string ShapeOf(const std::string& expr, Dialect dialect = Dialect::kStandard) {
    return Shape(*ParseAs<ast::Query>("SELECT " + expr, dialect).select->cores[0].columns[0].expr);
  }

  Arena arena_;
};

TEST_F(ParserTest, OperatorsBindAsInSqlite) {
  const std::pair<const char*, const char*> cases[] = {
      {"1 + 2 * 3 = 7", "(= (+ 1 (* 2 3)) 7)"},
      {"a - b - c", "(- (- a b) c)"},
      {"a OR b AND c AND NOT d OR e", "(or a (and b c (not d)) e)"},
      {"NOT a = b < c", "(not (= a (< b c)))"},
      {"1 + NOT a = b", "(+ 1 (not (= a b)))"},
      {"- a || b * ~c", "(* (|| (- a) b) (~ c))"},
      {"a | b << 2 > c", "(> (<< (| a b) 2) c)"},
      {"a NOT BETWEEN b = 1 AND c + 1 AND d", "(and (!between a (= b 1) (+ c 1)) d)"},
      {"a IS NOT NULL IS DISTINCT FROM b", "(is-not (is-not a NULL) b)"},
      {"a NOT NULL ISNULL", "(is (is-not a NULL) NULL)"},
      {"a IN () + 1", "(+ (in a) 1)"},
      {"(a, b) NOT IN t", "(!in-select (row a b))"},
      {"a NOT LIKE 'x' || b ESCAPE '\\'", "(!like a (|| 'x' b) '\\')"},
      {"a || b COLLATE nocase", "(|| a (collate b))"},
      {"CASE a WHEN 1 THEN 2 ELSE 3 END end", "(case a 1 2 3)"},
      {"replace(t.key, [a b], `c``d`)", "(replace t:key a b c`d)"},
      {"count(ALL - - 5) + CURRENT_DATE", "(+ (count (- -5)) (CURRENT_DATE))"},
      {"a + b DIV c MOD d || e", "(+ a (mod (cast (/ b c)) (|| d e)))"},
      {"a NOT REGEXP b || c = d", "(= (not (regexp (|| b c) a)) d)"},
      {"a - INTERVAL t.b * 2 day + 1", "(+ (date_sub a (* t:b 2) 'DAY') 1)"},
      {"a + interval - 1 day", "(- (+ a interval) 1)"},
      {"(a + interval - 1 day)", "(date_add a -1 'DAY')"},
      {"f(?, :a, ?5, :a, ?)", "(f ?0 ?1 ?4 ?1 ?5)"},
  };
  for (const auto& [sql, shape] : cases) EXPECT_EQ(ShapeOf(sql), shape) << sql;
}

TEST_F(ParserTest, ReadsLiterals) {
  EXPECT_EQ(ShapeOf("f(-9223372036854775808, 9223372036854775808, 0x1F, .5, 1.e2, 1e999, TRUE)"),
            "(f -9223372036854775808 9.223372036854776e+18 31 0.5 100.0 9e999 1)");
  EXPECT_EQ(ShapeOf(R"(f('it''s', N'a\n', x'0aFF', b'101', ""))"),
            R"((f 'it''s' 'a\n' X'0AFF' 5 ''))");
  EXPECT_EQ(ShapeOf(R"(f('it\'s\n\\\%', "a", _binary 'a\0', 0xA0B, _utf8mb4'é', )"
                    "'\xff')",
                    Dialect::kMySql),
            "(f 'it''s\n\\\\%' 'a' X'6100' X'0A0B' 'é' X'FF')");
}

TEST_F(ParserTest, SkipsCommentsAndUnicodeSpaces) {
  EXPECT_EQ(ShapeOf("1 -- a\r+ # b\n2 // c\n/* d */\u00a0+\u3000名\u200b"), "(+ (+ 1 2) 名)");
  EXPECT_EQ(ShapeOf("1 /*!40101 + 2*/ /*! + 3 */ /*!999999 + 4 */"), "(+ 1 2)");
  EXPECT_EQ(ShapeOf("1 /*! + 3 */", Dialect::kMySql), "(+ 1 3)");
  ParseAs<ast::Empty>(" ; -- nothing");
}

TEST_F(ParserTest, QuotedNamesAndValuesReadBack) {
  for (const std::string_view keyword : Keywords()) {
    EXPECT_EQ(ShapeOf("t." + QuoteName(keyword)), "t:" + std::string(keyword));
  }
  for (const std::string name : {"a\"b", "1x", "a b", "a，b", "$a", "a;--"}) {
    EXPECT_EQ(ShapeOf(QuoteName(name)), name);
  }
  EXPECT_EQ(QuoteName("plain_1"), "plain_1");
  EXPECT_EQ(QuoteValue(Value::Text("a\r")), "CAST(X'610D' AS TEXT)");
}

TEST_F(ParserTest, ReadsAQuery) {
  const ast::Select& select =
      *ParseAs<ast::Query>(
           "WITH RECURSIVE c(n) AS (VALUES (1)) SELECT DISTINCT t.*, (a+ 1), b x FROM t "
           "NATURAL LEFT OUTER JOIN (u CROSS JOIN v), w USING (k) EXCEPT (SELECT 1 LIMIT 1) "
           "ORDER BY 1 DESC, 2 NULLS LAST LIMIT 3, 4")
           .select;
  EXPECT_EQ(select.with[0].columns[0].text, "n");
  const ast::SelectCore& core = select.cores[0];
  EXPECT_EQ(core.columns[0].star_table.text, "t");
  EXPECT_EQ(core.columns[1].text, "(a+ 1)");
  EXPECT_EQ(core.columns[2].alias.text, "x");
  EXPECT_EQ(core.from->using_columns[0].text, "k");
  EXPECT_TRUE(core.from->left->natural);
  EXPECT_EQ(core.from->left->join, ast::JoinKind::kLeft);
  EXPECT_EQ(core.from->left->right->join, ast::JoinKind::kCross);
  EXPECT_EQ(select.cores[1].op, ast::CompoundOp::kExcept);
  EXPECT_FALSE(select.order_by[0].nulls_first || select.order_by[1].nulls_first);
  EXPECT_EQ(Shape(*select.offset) + Shape(*select.limit), "34");
}

TEST_F(ParserTest, ReadsChanges) {
  const auto insert = ParseAs<ast::Insert>(
      "INSERT OR IGNORE INTO d.t (a, b) SELECT * FROM u, v ON CONFLICT (a) DO UPDATE SET "
      "(a, b) = (1, excluded.b) WHERE a ON CONFLICT DO NOTHING RETURNING *");
  EXPECT_EQ(insert.on_conflict, ast::OnConflict::kIgnore);
  EXPECT_EQ(insert.table.database.text, "d");
  ASSERT_EQ(insert.upserts.size(), 2);
  EXPECT_EQ(Shape(*insert.upserts[0].assignments[1].value), "excluded:b");
  EXPECT_EQ(ParseAs<ast::Insert>("REPLACE INTO t VALUES (1), (2)").rows.size(), 2);
  EXPECT_NE(ParseAs<ast::Insert>("INSERT INTO t VALUES (1) UNION SELECT 2").select, nullptr);
  EXPECT_NE(ParseAs<ast::Update>("UPDATE t x SET a = 1 FROM u").from, nullptr);
  EXPECT_EQ(ParseAs<ast::Delete>("WITH c AS (SELECT 1) DELETE FROM t").with.size(), 1);
}

TEST_F(ParserTest, ReadsAStandardTable) {
  const auto table = ParseAs<ast::CreateTable>(
      "CREATE TABLE IF NOT EXISTS 't' (id UNSIGNED BIG INT, key VARYING CHARACTER(9) COLLATE "
      "NOCASE DEFAULT word NOT NULL ON CONFLICT IGNORE, x, y DOUBLE PRECISION DEFAULT -1 "
      "CONSTRAINT c CHECK (y /* why */ > 0) REFERENCES p ON DELETE SET NULL DEFERRABLE INITIALLY "
      "DEFERRED, PRIMARY KEY (id AUTOINCREMENT) UNIQUE (x DESC, y)) WITHOUT ROWID, STRICT "
      "WITH (fanout = 4)");
  ASSERT_EQ(table.columns.size(), 4);
  EXPECT_TRUE(table.columns[0].auto_increment);
  EXPECT_EQ(table.columns[1].type.max_characters, 9);
  EXPECT_EQ(table.columns[1].default_value.sql, "'word'");
  EXPECT_EQ(table.columns[2].type.kind, ast::TypeKind::kAny);
  EXPECT_EQ(table.columns[3].default_value.sql, "-1");
  ASSERT_EQ(table.constraints.size(), 4);
  EXPECT_EQ(table.constraints[0].check.sql, "y > 0");
  EXPECT_TRUE(table.constraints[1].references.deferred);
  EXPECT_TRUE(table.constraints[3].columns[0].descending);
  EXPECT_EQ(table.fanout, 4);
}

TEST_F(ParserTest, ReadsWhatMysqldumpWrites) {
  ASSERT_OK_AND_ASSIGN(const ast::Statement* statement, TryParse(R"(CREATE TABLE `t` (
    `id` int(10) unsigned NOT NULL AUTO_INCREMENT COMMENT 'it\'s',
    `size` enum('s','it\'s') CHARACTER SET utf8mb4 COLLATE utf8mb4_bin DEFAULT 'it\'s',
    `at` timestamp(3) NULL DEFAULT current_timestamp(3) ON UPDATE current_timestamp(3),
    PRIMARY KEY (`id`) USING BTREE, UNIQUE KEY `u` (`size`(3)), KEY `k` (`at`,`id`),
    FULLTEXT KEY `f` (`size`)
  ) ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci)",
                                                                 Dialect::kMySql));
  const auto& table = std::get<ast::CreateTable>(statement->body);
  EXPECT_TRUE(table.columns[0].type.is_unsigned);
  EXPECT_EQ(table.columns[1].type.sql, "enum('s','it''s')");
  EXPECT_EQ(table.columns[1].default_value.sql, "'it\\'s'");
  EXPECT_EQ(table.columns[1].default_value.dialect, Dialect::kMySql);
  EXPECT_EQ(statement->dialect, Dialect::kMySql);
  ASSERT_EQ(table.constraints.size(), 3);
  EXPECT_EQ(table.constraints[2].kind, ast::Constraint::Kind::kIndex);
  EXPECT_EQ(table.next_auto_increment, 7);
  EXPECT_EQ(statement->warning,
            "ON UPDATE CURRENT_TIMESTAMP is not supported, and left out; "
            "full-text and spatial indexes are not supported, and left out");

  const auto view = ParseAs<ast::CreateView>(
      "/*!50001 CREATE ALGORITHM=UNDEFINED */ /*!50013 DEFINER=`root`@`localhost` SQL SECURITY "
      "DEFINER */ /*!50001 VIEW `v` AS select 'a\\\\b' AS `x` */",
      Dialect::kMySql);
  EXPECT_EQ(view.sql, "select 'a\\\\b' AS `x`");
  EXPECT_EQ(view.dialect, Dialect::kMySql);
  const auto set = ParseAs<ast::Set>("/*!40014 SET @OLD=@@SESSION.CHECKS, CHECKS=0, NAMES utf8 */");
  ASSERT_EQ(set.items.size(), 3);
  EXPECT_TRUE(set.items[0].target.is_user);
  EXPECT_EQ(set.items[0].source.name.text, "CHECKS");
  EXPECT_TRUE(ParseAs<ast::CreateDatabase>("CREATE DATABASE /*!32312 IF NOT EXISTS*/ `d` /*!40100 "
                                           "DEFAULT CHARACTER SET utf8 */")
                  .if_not_exists);
  EXPECT_EQ(ParseAs<ast::LockTables>("LOCK TABLES a WRITE, b READ LOCAL").tables.size(), 2);
  EXPECT_TRUE(ParseAs<ast::AlterTable>("ALTER TABLE t DISABLE KEYS").alterations.empty());
}

TEST_F(ParserTest, ReadsTheSmallStatements) {
  EXPECT_EQ(ParseAs<ast::Use>("USE DATABASE d").database.text, "d");
  EXPECT_EQ(ParseAs<ast::Use>("USE database").database.text, "database");
  EXPECT_EQ(ParseAs<ast::Drop>("DROP INDEX IF EXISTS i ON t").on_table.text, "t");
  EXPECT_EQ(ParseAs<ast::Show>("SHOW INDEX FROM t").table.name.text, "t");
  EXPECT_EQ(ParseAs<ast::Show>("SHOW TABLES IN d").table.database.text, "d");
  EXPECT_EQ(ParseAs<ast::Show>("SHOW COLUMNS FROM t").kind, ast::Show::Kind::kColumns);
  EXPECT_EQ(ParseAs<ast::Rollback>("ROLLBACK WORK TO SAVEPOINT s").savepoint.text, "s");
  EXPECT_EQ(ParseAs<ast::Pragma>("PRAGMA foreign_keys=ON").value->bytes(), "ON");
  EXPECT_EQ(ParseAs<ast::Pragma>("PRAGMA main.cache_size(-20)").value->as_int(), -20);
  EXPECT_FALSE(ParseAs<ast::Begin>("START TRANSACTION").immediate);
  EXPECT_EQ(ParseAs<ast::Delete>("TRUNCATE TABLE t").rows.where, nullptr);
  EXPECT_EQ(ParseAs<ast::AlterTable>("RENAME TABLE a TO b").alterations[0].new_name.text, "b");
  const auto alter = ParseAs<ast::AlterTable>("ALTER TABLE t DROP key, DROP KEY k, RENAME a TO b");
  EXPECT_EQ(alter.alterations[0].kind, ast::Alteration::Kind::kDropColumn);
  EXPECT_EQ(alter.alterations[1].kind, ast::Alteration::Kind::kDropConstraint);
  EXPECT_EQ(alter.alterations[2].kind, ast::Alteration::Kind::kRenameColumn);
}

TEST_F(ParserTest, ErrorsNameTheirCauseAndPlace) {
  const struct {
    std::string_view sql;
    ErrorCode code;
    std::string_view place;
    const char* message;
  } cases[] = {
      {"SELEC 1", kSyntax, "SELEC", "did you mean \"SELECT\"?"},
      {"SELECT a form t", kSyntax, "form", "did you mean \"FROM\"?"},
      {"SELECT * FROM t wher a = 1", kSyntax, "wher", "did you mean \"WHERE\"?"},
      {"DELETE FROM t everything", kSyntax, "everything", "expected the end"},
      {"SELECT 1 +", kSyntax, "", "expected an expression but the statement ends here"},
      {"0.0625\nselect 1", kSyntax, "0.0625", "expected a statement"},
      {"DROP TABLE t\nSELECT 1", kSyntax, "SELECT", "expected \";\" before the next"},
      {"SELECT 1; SELECT 2", kSyntax, "SELECT", "only one statement"},
      {"CREATE TABLE t (a INT unqiue)", kSyntax, "unqiue", "did you mean \"UNIQUE\"?"},
      {"CREATE TABLE t (a unqiue)", kSyntax, "unqiue", "did you mean \"UNIQUE\"?"},
      {"CREATE TABLE t (a intger)", kSyntax, "intger",
       "no type \"intger\", outside the sqlite dialect; did you mean"},
      {"CREATE TABLE t (a CHAR(0))", kSyntax, "0", "at least 1"},
      {"CREATE TABLE order (a)", kSyntax, "order", "as a name it is written \"order\""},
      {"CREATE TABLE t (a) WITH (fanout = 2)", kSyntax, "2", "from 3"},
      {"CREATE TABLE t (a CHECK (a > ?))", kSyntax, "a > ?", "cannot hold a parameter"},
      {"VALUES (1), (2, 3)", kSyntax, "(2, 3)", "has 2 values, but the first has 1"},
      {"UPDATE t SET (a, b) = 1", kSyntax, "1", "2 columns are given 1"},
      {"SELECT 1 LIMIT 1 UNION SELECT 2", kSyntax, "UNION", "after the last part"},
      {"SELECT 1 FROM a NATURAL JOIN b ON 1", kSyntax, "ON", "NATURAL"},
      {"SELECT 12ab", kSyntax, "12ab", "not a number"},
      {"SELECT x'abc'", kSyntax, "x'abc'", "pairs of hex digits"},
      {"SELECT 0x10000000000000000", kSyntax, "0x10000000000000000", "64 bits"},
      {"SELECT 'abc’", kSyntax, "'", "a curly quote"},
      {"SELECT 'it\\'s'", kSyntax, "'", "--dialect mysql"},
      {"VALUES ('it\\'s mine')", kSyntax, "\\'", "--dialect mysql"},
      {"SELECT 1 /* open", kSyntax, "/*", "never closed"},
      {"SELECT ‘a’", kSyntax, "‘", "curly quote ‘ (U+2018)"},
      {"SELECT a，b", kSyntax, "，", "full-width comma"},
      {"SELECT a＝1", kSyntax, "＝", "write = instead"},
      {"SELECT \x01", kSyntax, "\x01", "U+0001"},
      {"SELECT 'caf\xe9'", kEncoding, "\xe9", "encoding"},
      {"SELECT ?0", kLimit, "?0", "numbered from 1"},
      {"CREATE TRIGGER r INSERT ON t FOR EACH STATEMENT", kUnsupported, "STATEMENT", "FOR EACH"},
      {"CREATE TRIGGER r INSERT ON t BEGIN DROP TABLE t; END", kSyntax, "DROP", "trigger's END"},
      {"CREATE TRIGGER r INSERT ON t BEGIN SELECT ?; END", kSyntax, "r", "parameter"},
      {"CREATE TRIGGER r DELETE ON t BEGIN DELETE FROM u RETURNING a; END", kSyntax, "RETURNING",
       "cannot return"},
      {"SELECT sum(a) OVER (ROWS 1 FOLLOWING)", kSyntax, "ROWS 1 FOLLOWING", "end before"},
      {"SELECT sum(a) OVER (ROWS 1)", kSyntax, ")", "PRECEDING or FOLLOWING"},
      {"CREATE INDEX i ON t (a + ?)", kSyntax, "i", "parameter"},
      {"CREATE TABLE t (a INT AS 1)", kSyntax, "1", "expected \"(\""},
      {"CREATE TABLE t (a DATE ON UPDATE now())", kUnsupported, "ON", "ON UPDATE"},
      {"ALTER TABLE t MODIFY a INT FIRST", kUnsupported, "FIRST", "keeps its place"},
      {"DELETE FROM t ORDER BY a b", kSyntax, "b", "expected LIMIT"},
      {"GRANT ALL", kUnsupported, "GRANT", "privileges"},
  };
  for (const auto& [sql, code, place, message] : cases) {
    const absl::Status status = TryParse(sql).status();
    EXPECT_ERROR(status, code, message) << sql;
    const Span span = SpanOf(status).value_or(Span{0, sql.size()});
    EXPECT_EQ(sql.substr(span.offset, span.length), place) << sql;
  }
}

TEST_F(ParserTest, FlatListsAreNotNesting) {
  const auto operands = [&](const std::string& expr) {
    return ParseAs<ast::Query>("SELECT " + expr).select->cores[0].columns[0].expr->operands.size();
  };
  EXPECT_EQ(operands("a IN (1" + Repeat(",1", 499'999) + ")"), 500'001);
  EXPECT_EQ(operands("a = 1" + Repeat(" OR a = 1", 99'999)), 100'000);
  EXPECT_EQ(ParseAs<ast::Insert>("INSERT INTO t VALUES (1)" + Repeat(",(1)", 99'999)).rows.size(),
            100'000);
}

TEST_F(ParserTest, RefusesEveryKindOfDeepNesting) {
  const struct {
    const char* start;
    const char* open;
    const char* middle;
    const char* close;
  } cases[] = {
      {"SELECT ", "(", "1", ")"},
      {"SELECT ", "NOT ", "1", ""},
      {"SELECT ", "- ", "a", ""},
      {"SELECT ", "1 + ", "1", ""},
      {"SELECT ", "f(", "1", ")"},
      {"SELECT ", "1 IN (", "1", ")"},
      {"SELECT ", "1 BETWEEN ", "1", " AND 1"},
      {"SELECT ", "CASE WHEN 1 THEN ", "1", " END"},
      {"SELECT ", "CAST(", "1", " AS INT)"},
      {"SELECT ", "(SELECT ", "1", ")"},
      {"SELECT 1 FROM ", "(", "t", ")"},
      {"", "SELECT * FROM (", "SELECT 1", ")"},
      {"", "WITH c AS (", "SELECT 1", ") SELECT 1"},
      {"", "SELECT 1 UNION ", "SELECT 1", ""},
  };
  for (const auto& [start, open, middle, close] : cases) {
    const auto nested = [&](size_t depth) {
      return TryParse(start + Repeat(open, depth) + middle + Repeat(close, depth));
    };
    EXPECT_OK(nested(kMaxNesting - 2)) << open;
    EXPECT_ERROR(nested(kMaxNesting + 1), kLimit) << open;
    EXPECT_ERROR(nested(100'000), kLimit) << open;
  }
  // Heights add up across subqueries, though the parser itself is never deep here.
  const std::string sum = Repeat(" + 1", 600);
  EXPECT_ERROR(TryParse("SELECT (SELECT 1" + sum + ")" + sum), kLimit);
}

TEST_F(ParserTest, RefusesWhatPassesTheOtherLimits) {
  EXPECT_OK(TryParse("SELECT 1 FROM t" + Repeat(", t", kMaxJoinTables - 1)));
  EXPECT_ERROR(TryParse("SELECT 1 FROM t" + Repeat(", t", kMaxJoinTables)), kLimit, "limit is 64");
  EXPECT_OK(TryParse("CREATE TABLE t (a" + Repeat(", a", kMaxColumns - 1) + ")"));
  EXPECT_ERROR(TryParse("CREATE TABLE t (a" + Repeat(", a", kMaxColumns) + ")"), kLimit);
  EXPECT_ERROR(TryParse("SELECT 1" + Repeat(", 1", kMaxColumns)), kLimit);
  EXPECT_ERROR(TryParse("SELECT 1 ORDER BY 1" + Repeat(", 1", kMaxColumns)), kLimit);
  EXPECT_ERROR(TryParse("WITH " + Repeat("c AS (SELECT 1), ", 1001)), kLimit, "common tables");
  EXPECT_ERROR(TryParse("SELECT f(1" + Repeat(", (SELECT 1)", 50'000) + ")"), kLimit, "queries");
  EXPECT_ERROR(TryParse("SELECT 1 IN (1" + Repeat(",1", 2'000'000) + ")"), kLimit, "terms");
  EXPECT_ERROR(TryParse("CREATE TABLE t (a CHAR(99999999999))"), kLimit);
}

}  // namespace
}  // namespace minisql
