#include <gtest/gtest.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <minisql.hpp>
#include <stdexcept>
#include <thread>
#include <vector>

namespace {

thread_local size_t allocations = 0;

}  // namespace

void* operator new(size_t size) {
  ++allocations;
  void* const memory = std::malloc(size);
  if (memory == nullptr) std::abort();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }

namespace minisql {
namespace {

constexpr char kCount[] =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) SELECT i FROM n";

// The name of the code that `work` throws, and its message.
template <typename Work>
std::string Failure(const Work& work) {
  try {
    work();
  } catch (const Exception& exception) {
    return std::string(minisql_code_name(exception.code())) + ": " + exception.what();
  }
  return "no failure";
}
#define EXPECT_THROWS(start, ...) \
  EXPECT_EQ(Failure([&] { __VA_ARGS__; }).substr(0, sizeof(start) - 1), start)

std::string NewPath(const std::string& name) {
  const std::string path = ::testing::TempDir() + name + std::to_string(getpid()) + ".db";
  unlink(path.c_str());
  return path;
}

int64_t Single(Connection& connection, const std::string& sql) {
  PreparedStatement query = connection.Prepare(sql);
  return query.Step() ? query.Int(0) : -1;
}

TEST(Api, ScriptsAndStatementsFollowTheDialect) {
  Connection connection(":memory:");
  connection.Execute(R"(CREATE TABLE t(s TEXT) ENGINE=InnoDB; INSERT INTO t VALUES ('\';'))");
  EXPECT_EQ(Single(connection, "SELECT 7 / 2 * 2"), 6);
  EXPECT_THROWS("invalid", connection.Execute(R"(INSERT INTO `t` VALUES ('\n'))"));
  connection.Execute(R"(PRAGMA dialect = mysql; INSERT INTO t VALUES ('\';'))");
  connection.Execute(R"(INSERT INTO t VALUES ('\';'))");
  EXPECT_EQ(Single(connection, R"(SELECT count(*) FROM t WHERE s = '\';')"), 3);
  connection.Prepare("PRAGMA dialect = sqlite").Run();
  connection.Execute(R"(INSERT INTO `t` VALUES ('\'); INSERT INTO `t` VALUES ('\n'))");
  EXPECT_EQ(Single(connection, "PRAGMA foreign_keys"), 0);
}

TEST(Api, EveryTypeComesBackAsItWasBound) {
  Connection connection(":memory:");
  PreparedStatement query = connection.Prepare("SELECT ?, ?, ?, ?, ?, ?, ? AS last");
  const std::string text("a\0é", 4);
  ASSERT_TRUE(query
                  .Bind(INT64_MIN, 2.5, text, Blob{"\xff"}, nullptr, std::string_view(),
                        std::optional<int>(7))
                  .Step());
  EXPECT_EQ(query.Int(0), INT64_MIN);
  EXPECT_EQ(query.Float(1), 2.5);
  EXPECT_EQ(query.Text(2), text);
  EXPECT_EQ(query.Text(3), "\xff");
  EXPECT_EQ(query.Int(6), 7);
  const int types[] = {MINISQL_INT,  MINISQL_FLOAT, MINISQL_TEXT, MINISQL_BLOB,
                       MINISQL_NULL, MINISQL_TEXT,  MINISQL_INT};
  for (int column = 0; column < 7; ++column) EXPECT_EQ(query.TypeOf(column), types[column]);
  EXPECT_EQ(query.ColumnName(6), "last");
  EXPECT_FALSE(query.Step());
  EXPECT_TRUE(query.IsNull(0));
}

TEST(Api, ColumnsConvertAsCastDoes) {
  Connection connection(":memory:");
  PreparedStatement query = connection.Prepare("SELECT 7, -2.5, '12.5kg', 1e300, NULL");
  ASSERT_TRUE(query.Step());
  EXPECT_STREQ(minisql_column_text(query.get(), 0), "7");
  EXPECT_EQ(query.Float(0), 7.0);
  EXPECT_EQ(query.Text(1), "-2.5");
  EXPECT_EQ(query.Int(1), -2);
  EXPECT_EQ(query.Int(2), 12);
  EXPECT_EQ(query.Float(2), 12.5);
  EXPECT_STREQ(minisql_column_text(query.get(), 2), "12.5kg");
  EXPECT_EQ(query.Int(3), INT64_MAX);
  for (const int column : {4, 5, -1}) {
    EXPECT_EQ(minisql_column_text(query.get(), column), nullptr);
    EXPECT_EQ(query.Int(column), 0);
  }
}

TEST(Api, NamedParametersKeepTheirValues) {
  Connection connection(":memory:");
  PreparedStatement query = connection.Prepare("SELECT :a - :b + :a");
  EXPECT_EQ(minisql_parameter_count(query.get()), 2);
  query.BindAt(":a", 10);
  ASSERT_TRUE(query.Step());
  EXPECT_TRUE(query.IsNull(0));
  query.Reset();
  query.BindAt(":b", 3);
  ASSERT_TRUE(query.Step());
  EXPECT_EQ(query.Int(0), 17);
  EXPECT_THROWS("not_found", query.BindAt(":c", 1));
  EXPECT_THROWS("invalid: there is no parameter 3", query.BindAt(3, 1));
  EXPECT_THROWS("encoding", query.BindAt(1, "\xff"));
  EXPECT_THROWS("type", query.BindAt(1, UINT64_MAX));
}

TEST(Api, LongResultsStreamAndResetClosesThem) {
  Connection connection(":memory:");
  PreparedStatement query = connection.Prepare(kCount);
  int64_t sum = 0;
  for (query.Bind(200'000); query.Step();) sum += query.Int(0);
  EXPECT_EQ(sum, int64_t{200'000} * 200'001 / 2);
  // More than a connection may have open.
  for (int i = 0; i < 70; ++i) ASSERT_TRUE(query.Bind(1'000'000).Step());
  EXPECT_EQ(query.Int(0), 1);
}

TEST(Api, ScriptsStopAtTheirFirstFailure) {
  Connection connection(":memory:");
  EXPECT_THROWS("constraint: line 3: ",
                connection.Execute("CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT);\n"
                                   "BEGIN; INSERT INTO t VALUES (4), (NULL);\n"
                                   "INSERT INTO t VALUES (4); INSERT INTO t VALUES (9)"));
  EXPECT_TRUE(connection.in_transaction());
  EXPECT_EQ(connection.last_insert_id(), 5);
  connection.Execute("COMMIT; DELETE FROM t");
  EXPECT_EQ(connection.changes(), 2);
  EXPECT_FALSE(connection.in_transaction());
  EXPECT_THROWS("syntax", connection.Execute(std::string("DELETE FROM t\0 WHERE id = 1", 27)));
  EXPECT_THROWS("not_found", connection.Prepare("SELECT nope FROM t"));
  EXPECT_EQ(minisql_error_offset(connection.get()), 7);
}

TEST(Api, StatementsFollowTheSchemaAndOutliveTheirConnection) {
  auto connection = std::make_unique<Connection>(":memory:");
  connection->Execute("CREATE TABLE t(a INT); INSERT INTO t VALUES (1)");
  PreparedStatement query = connection->Prepare("SELECT * FROM t");
  connection->Execute("ALTER TABLE t ADD COLUMN b INT DEFAULT 2");
  ASSERT_TRUE(query.Step());
  EXPECT_EQ(query.ColumnName(1), "b");
  EXPECT_EQ(query.Int(1), 2);
  connection.reset();
  EXPECT_THROWS("invalid: the connection is not open", query.Step());
}

TEST(Api, OpeningChecksThePasswordAndThePath) {
  const std::string path = NewPath("login");
  EXPECT_THROWS("not_found", Connection(path, {.must_exist = 1}));
  Connection first(path, {.password = "secret"});
  EXPECT_THROWS("login", Connection(path, {.password = "wrong"}));
  EXPECT_THROWS("login", const Connection none(path));
  EXPECT_THROWS("invalid", Connection(""));
  EXPECT_THROWS("invalid", Connection(":memory:", {.reserved = {0, 1}}));
  Connection second(path, {.password = "secret"});
  EXPECT_EQ(Single(second, "SELECT count(*) FROM sys"), 1);
  unlink(path.c_str());
}

TEST(Api, NullHandlesAreRefused) {
  minisql_statement* statement = nullptr;
  EXPECT_EQ(minisql_prepare(nullptr, "SELECT 1", &statement), MINISQL_INVALID);
  EXPECT_EQ(minisql_bind_text(statement, 1, "x", -1), MINISQL_INVALID);
  EXPECT_EQ(minisql_step(statement), MINISQL_INVALID);
  EXPECT_EQ(minisql_column_name(statement, 0), nullptr);
  minisql_finalize(statement);
  minisql_close(nullptr);
}

TEST(Api, ThreadsShareAStoreAndClosingRollsBack) {
  const std::string path = NewPath("threads");
  Connection(path).Execute("CREATE TABLE t(n INT); BEGIN; INSERT INTO t VALUES (1000)");
  std::vector<std::thread> threads(4);
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 10; ++i) Connection(path).Prepare("INSERT INTO t VALUES (?)").Run(1);
    });
  }
  for (std::thread& thread : threads) thread.join();
  Connection connection(path);
  EXPECT_EQ(Single(connection, "SELECT sum(n) FROM t"), 40);
  unlink(path.c_str());
}

TEST(Api, AnotherThreadCancels) {
  Connection connection(":memory:");
  PreparedStatement query = connection.Prepare(std::string(kCount) + " WHERE i = 0");
  std::atomic<bool> done = false;
  std::thread canceller([&] {
    for (; !done; usleep(1000)) connection.Cancel();
  });
  EXPECT_THROWS("cancelled", query.Run(INT64_MAX));
  done = true;
  canceller.join();
  EXPECT_EQ(Single(connection, "SELECT 3"), 3);
}

TEST(Api, OneCancelEndsAScriptOfShortStatements) {
  const std::string path = NewPath("script");
  Connection connection(path);
  Connection watcher(path);
  connection.Execute("CREATE TABLE t(n)");
  std::string script;
  for (int i = 0; i < 200'000; ++i) script += "INSERT INTO t VALUES (1);";
  std::thread canceller([&] {
    while (Single(watcher, "SELECT count(*) FROM t") == 0) usleep(1000);
    connection.Cancel();
  });
  EXPECT_THROWS("cancelled", connection.Execute(script));
  canceller.join();
  connection.Execute("DROP TABLE t");
  unlink(path.c_str());
}

TEST(Api, AWarmPointSelectAllocatesNothing) {
  Connection connection(":memory:");
  connection.Execute(
      "CREATE TABLE t(id INT PRIMARY KEY, name TEXT);"
      "INSERT INTO t VALUES (1, 'a name that is too long for a short string')");
  PreparedStatement query = connection.Prepare("SELECT name FROM t WHERE id = ?");
  for (int i = 0; i < 3; ++i) query.Run(1);
  const size_t before = allocations;
  size_t size = 0;
  for (int i = 0; i < 100; ++i) {
    for (query.Bind(1); query.Step();) size += query.Text(0).size();
  }
  EXPECT_EQ(allocations, before);
  EXPECT_EQ(size, 4200u);
}

std::string FirstText(Connection& connection, const char* sql) {
  auto query = connection.Prepare(sql);
  return query.Step() ? std::string(query.Text(0)) : "no row";
}

TEST(ApiTest, AFunctionMayCallBackAndThrow) {
  Connection connection(":memory:");
  connection.Execute(
      "CREATE TABLE t (id INT PRIMARY KEY, name TEXT); INSERT INTO t VALUES (1, 'Ann'), (2, 'Bo')");
  connection.DefineFunction("name_of", 1, [&](const Arguments& arguments) {
    auto query = connection.Prepare("SELECT name FROM t WHERE id = ?");
    query.Bind(arguments.Int(0));
    if (!query.Step()) throw std::runtime_error("nobody has that id");
    return std::string(query.Text(0));
  });
  EXPECT_EQ(FirstText(connection, "SELECT group_concat(name_of(3 - id)) FROM t"), "Bo,Ann");
  EXPECT_EQ(Failure([&] { connection.Execute("UPDATE t SET name = name_of(id + 1)"); }),
            "invalid: line 1: nobody has that id");
  EXPECT_EQ(FirstText(connection, "SELECT group_concat(name) FROM t"), "Ann,Bo");
}

TEST(ApiTest, AnAggregateServesGroupsAndWindows) {
  struct Product {
    void Add(const Arguments& arguments) { so_far *= arguments.Int(0); }
    void Remove(const Arguments& arguments) { so_far /= arguments.Int(0); }
    int64_t Result() const { return so_far; }
    int64_t so_far = 1;
  };
  Connection connection(":memory:");
  connection.DefineAggregate("product", 1, Product());
  connection.Execute("CREATE TABLE t AS SELECT value n FROM generate_series(1, 5)");
  EXPECT_EQ(FirstText(connection, "SELECT product(n) FROM t WHERE n > 9"), "1");
  EXPECT_EQ(
      FirstText(
          connection,
          "SELECT group_concat(p ORDER BY p) FROM (SELECT product(n) p FROM t GROUP BY n % 2)"),
      "8,15");
  EXPECT_EQ(FirstText(connection,
                      "SELECT group_concat(p) FROM (SELECT product(n) OVER (ORDER BY n ROWS 1 "
                      "PRECEDING) p FROM t)"),
            "1,2,6,12,20");
}

TEST(ApiTest, ACollationOrdersGroupsAndCompares) {
  Connection connection(":memory:");
  connection.DefineCollation("by_size", [](std::string_view a, std::string_view b) {
    return static_cast<int>(a.size()) - static_cast<int>(b.size());
  });
  connection.Execute(
      "CREATE TABLE t (a TEXT); INSERT INTO t VALUES ('ccc'), ('z'), ('aa'), ('bb')");
  EXPECT_EQ(FirstText(connection, "SELECT group_concat(a ORDER BY a COLLATE by_size, a) FROM t"),
            "z,aa,bb,ccc");
  EXPECT_EQ(FirstText(connection, "SELECT count(DISTINCT a COLLATE by_size) FROM t"), "3");
  EXPECT_EQ(FirstText(connection, "SELECT count(*) FROM t, t u WHERE t.a = u.a COLLATE by_size"),
            "6");
}

}  // namespace
}  // namespace minisql
