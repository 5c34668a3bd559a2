// The static types that sql.proto reports. SqlClient holds every value of every test to them.

#include <string>

#include "base/data_type.h"
#include "base/testing.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql::testing {
namespace {

class TypesTest : public ::testing::Test {
 protected:
  void SetUp() override {
    ASSERT_OK_AND_ASSIGN(stack_, Stack::Open(Env::Posix(), {}));
    ASSERT_OK_AND_ASSIGN(client_, SqlClient::Login(stack_->sql()));
    ASSERT_OK(client_->Run("CREATE TABLE t(i INT, r REAL, n NUMERIC, s TEXT, b BLOB, a, d DATE)"));
  }

  std::string Columns(const std::string& text) {
    std::string types;
    for (const sql::Column& column : Prepare(text).columns()) Append(column.type(), &types);
    return types;
  }

  std::string Parameters(const std::string& text) {
    std::string types;
    for (const int type : Prepare(text).parameter_types()) Append(type, &types);
    return types;
  }

 private:
  static void Append(int type, std::string* types) {
    types->append(types->empty() ? "" : " ").append(NameOf(static_cast<DataType>(type)));
  }

  const sql::PrepareResponse& Prepare(const std::string& text) {
    sql::PrepareRequest request;
    request.set_connection(client_->connection());
    request.set_sql(text);
    EXPECT_OK(stack_->sql().Prepare({}, request, &prepared_));
    return prepared_;
  }

  std::unique_ptr<Stack> stack_;
  std::unique_ptr<SqlClient> client_;
  sql::PrepareResponse prepared_;
};

TEST_F(TypesTest, AColumnHasWhatItStores) {
  EXPECT_EQ(Columns("SELECT *, rowid FROM t"), "integer real number text blob any any integer");
  EXPECT_EQ(Columns("DELETE FROM t RETURNING s, i + r"), "text real");
}

TEST_F(TypesTest, AnExpressionHasTheNarrowestTypeThatAlwaysHolds) {
  EXPECT_EQ(Columns("SELECT NULL, 1, 1.5, 'a', x'00', ?"), "null integer real text blob any");
  EXPECT_EQ(Columns("SELECT i + i, i % i, i * r, s + 1, -i, i << r, i || i, i + NULL FROM t"),
            "number integer real number number integer text null");
  EXPECT_EQ(Columns("SELECT a = 1, a IN (1), s LIKE 'a', CAST(a AS TEXT), +i FROM t"),
            "integer integer integer text integer");
  EXPECT_EQ(Columns("SELECT coalesce(i, r), iif(a, s, NULL), CASE i + 1 WHEN 1 THEN s ELSE i END, "
                    "length(a), substr(b, 1) FROM t"),
            "number text any integer blob");
  EXPECT_EQ(Columns("SELECT count(*), sum(i), sum(s), avg(i), max(s), group_concat(i) FROM t"),
            "integer integer number real text text");
}

TEST_F(TypesTest, TypesPassThroughQueries) {
  EXPECT_EQ(Columns("SELECT (SELECT s || t.i), x FROM t, (SELECT r * 2 AS x FROM t)"), "text real");
  EXPECT_EQ(Columns("SELECT i, i, NULL FROM t UNION SELECT r, s, b FROM t"), "number any blob");
  EXPECT_EQ(Columns("VALUES (1, 1), (2, 2.5)"), "integer number");
  EXPECT_EQ(Columns("WITH r(a, b) AS (SELECT 1, 1 UNION SELECT a + 1, b || '' FROM r) "
                    "SELECT * FROM r"),
            "number any");
}

TEST_F(TypesTest, AParameterHasWhatItsPlacesCallFor) {
  EXPECT_EQ(Parameters("SELECT ? FROM t WHERE i = ? AND ? < s AND r BETWEEN ? AND 1 AND b IN (?) "
                       "AND s LIKE ? LIMIT ?"),
            "any integer text real blob text integer");
  EXPECT_EQ(Parameters("SELECT i + ?, substr(upper(?), ?), coalesce(?, r) FROM t"),
            "number text integer real");
  EXPECT_EQ(Parameters("SELECT 1 FROM t WHERE i = :x OR r = :x OR i = :y OR s = :y"), "number any");
  EXPECT_EQ(Parameters("INSERT INTO t(s, i, a) VALUES (?, ?, ?)"), "text integer any");
  EXPECT_EQ(Parameters("INSERT INTO t(b) SELECT ?"), "blob");
  EXPECT_EQ(Parameters("UPDATE t SET r = ? WHERE ? IN (SELECT s FROM t)"), "real text");
}

}  // namespace
}  // namespace minisql::testing
