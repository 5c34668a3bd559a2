#include "frontend/parser/stored_sql.h"

#include <variant>

#include "base/arena.h"
#include "base/testing.h"
#include "frontend/parser/parser.h"

namespace minisql {
namespace {

TEST(DialectTest, EachHasItsNumberAndItsName) {
  for (const DialectRules& rules : Dialects()) {
    EXPECT_EQ(*DialectNumbered(NumberOf(rules.dialect)), rules.dialect);
    EXPECT_EQ(*DialectNamed(rules.name), rules.dialect);
  }
  EXPECT_EQ(CodeOf(DialectNumbered(Dialects().size()).status()), ErrorCode::kUnsupported);
  EXPECT_EQ(CodeOf(DialectNumbered(256).status()), ErrorCode::kUnsupported);
  EXPECT_EQ(CodeOf(DialectNamed("cobol").status()), ErrorCode::kUnsupported);
}

TEST(StoredSqlTest, IsKeptAsTypedButForCommentsAndBareBytes) {
  Arena arena;
  ASSERT_OK_AND_ASSIGN(
      const ast::Statement* statement,
      Parse("CREATE VIEW v AS SELECT \"a\\n\"/* no */, /*! 0xF, */ 1 AND'\xff' # end",
            Dialect::kMySql, &arena));
  EXPECT_EQ(std::get<ast::CreateView>(statement->body).sql, "SELECT \"a\\n\" , 0xF, 1 AND X'FF'");
}

TEST(StoredSqlTest, IsShownInTheStandardDialect) {
  EXPECT_EQ(*StandardSql(R"(f('it\'s'"b", 0xF, `c\`, N'\\'))", Dialect::kMySql),
            R"(f('it''s' 'b', X'0F', `c\`, '\'))");
  EXPECT_EQ(*StandardSql(R"("a\" + 0xF)", Dialect::kStandard), R"("a\" + 0xF)");
  EXPECT_EQ(CodeOf(StandardSql(R"('a\')", Dialect::kMySql).status()), ErrorCode::kSyntax);
}

TEST(StoredSqlTest, KeepsItsMeaningInTheStandardDialect) {
  const auto shown = [](std::string_view sql) { return *StandardSql(sql, Dialect::kMySql); };
  EXPECT_EQ(shown("a/b||c && d <=> e"), "a* 1.0 /b OR c && d <=> e");
  EXPECT_EQ(shown("LENGTH(length) + `concat` (a, 1)"),
            "octet_length(length) + mysql_concat (a, 1)");
  EXPECT_EQ(shown("a NOT REGEXP (b) OR NOT regexp(a, b)"),
            "a NOT REGEXP '(?i)' || (b) OR NOT mysql_regexp(a, b)");
  EXPECT_EQ(shown("a mod (b) + mod(a, b)"), "a mod (b) + mysql_mod(a, b)");
  EXPECT_EQ(shown("WITH log(a, b) AS (SELECT log(a) AS b)"),
            "WITH log(a, b) AS (SELECT mysql_log(a) AS b)");
  EXPECT_EQ(*StandardSql("n'x' /*!40101 y */ 价（元）/2 /* z", Dialect::kSqlite),
            "n 'x' \"价（元）\"/2");
}

TEST(StoredSqlTest, QuotesForItsDialect) {
  EXPECT_EQ(QuoteNameIn(Dialect::kStandard, "a b"), R"("a b")");
  EXPECT_EQ(QuoteNameIn(Dialect::kMySql, "a`b"), "`a``b`");
  EXPECT_EQ(QuoteNameIn(Dialect::kMySql, "ab"), "ab");
  EXPECT_EQ(QuoteStringIn(Dialect::kStandard, R"(\'a)"), R"('\''a')");
  EXPECT_EQ(QuoteStringIn(Dialect::kMySql, R"(\'a)"), R"('\\''a')");
}

TEST(StoredSqlTest, ReplacedTokensStayApart) {
  EXPECT_EQ(ReplaceTokens(R"(NOT"a"AND("a"))", {{{10, 3}, "c"}, {{3, 3}, "b"}}), "NOT b AND(c)");
}

}  // namespace
}  // namespace minisql
