// What scripts cannot show of queries: spilling, calls, failing disks and very large statements.

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "base/sim/simulated_env.h"
#include "base/testing.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql::testing {
namespace {

using Lines = std::vector<std::string>;

// A store whose table t has `rows` rows. Its `k` is a permutation of `id`, and `s` follows `k`.
class Engine {
 public:
  explicit Engine(int rows, const sql::FrontendOptions& options = {})
      : stack_(Stack::Open(env, {.frontend = options}).value()),
        client_(SqlClient::Login(stack_->sql()).value()) {
    Rows("CREATE TABLE t(id INT PRIMARY KEY, k INT, g INT, s TEXT)");
    Rows(fmt::format(
        "INSERT INTO t WITH n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {0}) "
        "SELECT i, i * 7919 % {0}, nullif(i % 50, 7), printf('%040d', i * 7919 % {0} / 2) FROM n",
        rows));
  }

  absl::StatusOr<SqlResult> Run(const std::string& sql) { return client_->Run(sql); }

  Lines Rows(const std::string& sql) {
    const absl::StatusOr<SqlResult> result = Run(sql);
    EXPECT_OK(result) << sql.substr(0, 200);
    return result.ok() ? result->rows : Lines();
  }

  // Whether a line of EXPLAIN ANALYZE has both parts.
  bool Shows(const std::string& sql, std::string_view part, std::string_view other_part) {
    const Lines plan = Rows("EXPLAIN ANALYZE " + sql);
    return std::any_of(plan.begin(), plan.end(), [&](const std::string& line) {
      return line.find(part) != std::string::npos && line.find(other_part) != std::string::npos;
    });
  }

  sim::SimulatedEnv env{1};

 private:
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<SqlClient> client_;
};

sql::FrontendOptions LittleMemory() { return {.work_memory_bytes = 256 * kKiB}; }

struct SpillingQuery {
  std::string_view spills;  // The operator, as EXPLAIN names it. Empty if it does not tell.
  std::string sql;
};

const SpillingQuery kSpilling[] = {
    {"Sort", "SELECT * FROM t ORDER BY s DESC, g NULLS LAST"},
    {"Top-N", "SELECT id FROM t ORDER BY s LIMIT 3000 OFFSET 10"},
    {"aggregate", "SELECT s, count(*), sum(g), max(k), id, group_concat(id) FROM t GROUP BY s"},
    {"", "SELECT g, count(DISTINCT s), group_concat(s, '') FROM t GROUP BY g"},
    {"aggregate", "SELECT s, g, count(*), grouping(s, g) FROM t GROUP BY CUBE (s, g)"},
    {"", "SELECT g, group_concat(s ORDER BY k DESC) FROM t GROUP BY g"},
    {"Window", "SELECT *, lead(s, 4000) OVER w, ntile(7) OVER w FROM t WINDOW w AS (ORDER BY id)"},
    {"Window",
     "SELECT min(s) OVER w, sum(k) OVER w, stddev(g) OVER w, nth_value(s, 900) OVER w FROM t "
     "WINDOW w AS (PARTITION BY id % 2 ORDER BY k / 3 RANGE BETWEEN 700 PRECEDING AND 500 "
     "FOLLOWING "
     "EXCLUDE TIES)"},
    {"Window", "SELECT group_concat(s) OVER (ORDER BY id ROWS 2 PRECEDING) FROM t"},
    {"Distinct", "SELECT DISTINCT s FROM t"},
    {"duplicates", "SELECT s FROM t UNION SELECT k FROM t"},
    {"Except", "SELECT s FROM t EXCEPT SELECT s FROM t WHERE g < 20"},
    {"Intersect", "SELECT s, g FROM t INTERSECT SELECT s, g FROM t WHERE id % 3"},
    {"", "SELECT id, s IN (SELECT s FROM t WHERE g < 30) FROM t"},
    {"join", "SELECT a.id, b.id FROM t a JOIN t b USING (s) ORDER BY a.k, b.k"},
    {"join",
     "SELECT a.id, b.s FROM t a LEFT JOIN t b ON a.k = b.k + 9 AND a.g < b.g ORDER BY a.id"},
    {"join", "SELECT a.id, b.id FROM t a FULL JOIN t b ON a.k = b.k + b.g ORDER BY 1, 2"},
    {"loop", "SELECT a.id, b.s FROM t a CROSS JOIN t b WHERE a.id < 3 AND b.k % 100 > a.k % 100"},
    {"join", "SELECT (SELECT group_concat(id) FROM t WHERE s = o.s) FROM t o"},
    {"Materialized", "WITH c AS (SELECT s || id FROM t) SELECT * FROM c UNION ALL SELECT * FROM c"},
    {"",
     "WITH r(n, s) AS (SELECT 0, s FROM t UNION SELECT n + 1, s FROM r WHERE n < 2) "
     "SELECT * FROM r"},
    {"",
     "WITH r(n, s) AS (SELECT 0, s FROM t UNION ALL SELECT n + 1, s FROM r WHERE n < 1 "
     "ORDER BY 2 DESC) SELECT * FROM r"},
};

TEST(QueryTest, SpillingChangesNoResult) {
  Engine roomy(6000);
  Engine tight(6000, LittleMemory());
  for (const auto& [spills, sql] : kSpilling) {
    SCOPED_TRACE(sql);
    const Lines expected = roomy.Rows(sql);
    EXPECT_FALSE(expected.empty());
    const uint64_t before = tight.env.operations();
    EXPECT_TRUE(tight.Rows(sql) == expected);
    EXPECT_GT(tight.env.operations(), before);
    EXPECT_FALSE(roomy.Shows(sql, "", "spilled"));
    if (!spills.empty()) EXPECT_TRUE(tight.Shows(sql, spills, "spilled"));
  }
}

// Walking each frame would take 10^10 steps for each call.
TEST(QueryTest, NoFrameCostsQuadraticTime) {
  Engine engine(150'000, LittleMemory());
  EXPECT_EQ(engine.Rows(
                "SELECT max(a), min(b), max(c), count(d) FROM (SELECT min(id) OVER w AS a, "
                "max(id) OVER w AS b, count(k) OVER w AS c, group_concat(id) FILTER (WHERE id = 0) "
                "OVER w AS d FROM t WINDOW w AS (ORDER BY id RANGE BETWEEN 50000 PRECEDING AND "
                "UNBOUNDED FOLLOWING EXCLUDE GROUP))"),
            Lines{"99999, 149998, 149999, 50000"});
}

TEST(QueryTest, ANestedActionOfManyParentsMovesEachChildOnce) {
  Engine engine(30'000, LittleMemory());
  engine.Rows("CREATE TABLE c(was INT, id INT REFERENCES t ON UPDATE CASCADE CHECK (id > -2))");
  engine.Rows("INSERT INTO c SELECT id, id FROM t");
  engine.Rows("UPDATE t SET id = id - 1");
  EXPECT_EQ(engine.Rows("SELECT count(*) FROM c WHERE id = was - 1"), Lines{"30000"});
}

TEST(QueryTest, ABrokenReferenceIsFoundAmongManyThatSpill) {
  for (const std::string id : {"0", "15000", "29999"}) {
    Engine engine(30'000, LittleMemory());
    engine.Rows("CREATE TABLE c(id INT REFERENCES t DEFERRABLE INITIALLY DEFERRED)");
    engine.Rows("INSERT INTO c VALUES (" + id + ")");
    EXPECT_ERROR(engine.Run("DELETE FROM t"), ErrorCode::kConstraint);
    engine.Rows("BEGIN");
    engine.Rows("DELETE FROM t");
    EXPECT_ERROR(engine.Run("COMMIT"), ErrorCode::kConstraint);
    engine.Rows("DELETE FROM c");
    engine.Rows("COMMIT");
    EXPECT_EQ(engine.Rows("SELECT count(*) FROM t"), Lines{"0"});
  }
}

TEST(QueryTest, AFailingTemporaryFileFailsOnlyItsQuery) {
  Engine engine(6000, LittleMemory());
  for (const auto& [spills, sql] : kSpilling) {
    SCOPED_TRACE(sql);
    const uint64_t before = engine.env.operations();
    const Lines expected = engine.Rows(sql);
    const uint64_t operations = engine.env.operations() - before;
    for (const uint64_t passing : {uint64_t{0}, operations / 2, operations - 1}) {
      engine.env.FailAfter(passing, sim::Fault::kIoError);
      EXPECT_ERROR(engine.Run(sql), ErrorCode::kIo);
    }
    EXPECT_TRUE(engine.Rows(sql) == expected);
  }
}

TEST(QueryTest, ALookupJoinCallsOncePerBatchAndASubqueryRunsOnce) {
  Engine engine(20'000);
  const std::string join =
      "SELECT b.s FROM t a JOIN t b ON b.id = a.k WHERE a.id BETWEEN 1 AND 900";
  EXPECT_TRUE(engine.Shows(join, "Lookup join", "rows=900 "));
  EXPECT_TRUE(engine.Shows(join, "Lookup join", "calls=1]"));
  const std::string subquery = "SELECT count(*) FROM t WHERE k + 1 > (SELECT avg(k) FROM t)";
  EXPECT_TRUE(engine.Shows(subquery, "avg(k)", "calls=0]"));
  EXPECT_FALSE(engine.Shows(subquery, "", "runs="));
}

TEST(QueryTest, ReturningSeesNoneOfAChangeOfManyCalls) {
  Engine engine(3000, LittleMemory());
  const Lines drawn = engine.Rows(
      "UPDATE t SET g = 1000 + abs(random() % 1000) RETURNING g, (SELECT g >= 1000 FROM t AS old "
      "WHERE old.id = t.id AND g NOTNULL) IS TRUE");
  EXPECT_TRUE(drawn == engine.Rows("SELECT g, 0 FROM t"));
}

std::string Repeat(std::string_view text, size_t count) {
  std::string all;
  for (size_t i = 0; i < count; ++i) all += fmt::format(fmt::runtime(text), i);
  return all;
}

TEST(QueryTest, LongListsWork) {
  Engine engine(6000);
  for (const std::string_view column : {"id", "k"}) {
    const std::string head = fmt::format("SELECT count(*) FROM t WHERE {} ", column);
    EXPECT_EQ(engine.Rows(head + "IN (" + Repeat("{}1, ", 500'000) + "NULL)"), Lines{"600"});
    EXPECT_EQ(
        engine.Rows(head + "= " + Repeat("{}1 OR " + std::string(column) + " = ", 20'000) + "2"),
        Lines{"601"});
  }
  EXPECT_EQ(engine.Rows("SELECT count(*) FROM t WHERE id < 99" + Repeat(" AND id <> {}1", 20'000)),
            Lines{"89"});
  EXPECT_EQ(engine.Rows("SELECT count(*) FROM t WHERE id < 99 AND (0" +
                        Repeat(" OR (id = {}1 AND g = 1)", 20'000) + ")"),
            Lines{"2"});
}

TEST(QueryTest, NestingWorksUpToItsLimit) {
  Engine engine(2);
  const auto nest = [](std::string_view open, const char* core, std::string_view close, size_t n) {
    return Repeat(open, n) + core + Repeat(close, n);
  };
  EXPECT_EQ(engine.Rows("SELECT " + nest("(SELECT ", "id", ")", 990) + " FROM t"),
            (Lines{"0", "1"}));
  EXPECT_EQ(engine.Rows("SELECT " + nest("(", "id", " BETWEEN 1 AND 2)", 990) + " FROM t"),
            (Lines{"0", "1"}));
  EXPECT_EQ(engine.Rows(nest("SELECT n + 1 AS n FROM (", "SELECT 0 AS n", ")", 990)), Lines{"990"});
  EXPECT_ERROR(engine.Run("WITH a AS (SELECT * FROM b), b AS (SELECT * FROM a) SELECT * FROM a"),
               ErrorCode::kInvalid, "defined by itself");

  std::string chain = "WITH c0(n) AS (SELECT 0)";
  for (int i = 0; i < 900; ++i)
    chain += fmt::format(", c{}(n) AS (SELECT n + 1 FROM (SELECT n FROM c{}))", i + 1, i);
  EXPECT_EQ(engine.Rows(chain + " SELECT n FROM c450"), Lines{"450"});
  EXPECT_ERROR(engine.Run(chain + " SELECT n FROM c900"), ErrorCode::kLimit, "nested");
}

TEST(QueryTest, WindowsAndGroupingSetsHaveLimits) {
  Engine engine(2);
  const auto windows = [](size_t count) {
    return "SELECT count(*) FROM (SELECT 0" + Repeat(", rank() OVER (ORDER BY id + {})", count) +
           " FROM t)";
  };
  EXPECT_EQ(engine.Rows(windows(1000)), Lines{"2"});
  EXPECT_ERROR(engine.Run(windows(1001)), ErrorCode::kLimit, "1000 different windows");
  const auto rollup = [](size_t count) {
    return "SELECT grouping(id) FROM t GROUP BY ROLLUP (id" + Repeat(", k + {}", count - 1) + ")";
  };
  EXPECT_EQ(engine.Rows(rollup(48)).size(), 2 * 48 + 1);
  EXPECT_ERROR(engine.Run(rollup(49)), ErrorCode::kLimit, "48 different terms");
}

TEST(QueryTest, AJoinHasAtMost64Tables) {
  Engine engine(3);
  const auto join = [](size_t tables) {
    return "SELECT count(*) FROM t" + Repeat(" JOIN t t{0} ON t{0}.k = t.id", tables - 1);
  };
  EXPECT_EQ(engine.Rows(join(64)), Lines{"3"});
  EXPECT_ERROR(engine.Run(join(65)), ErrorCode::kLimit, "64");
}

}  // namespace
}  // namespace minisql::testing
