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
