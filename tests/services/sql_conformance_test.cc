#include <atomic>
#include <thread>

#include "frontend/session/service.h"
#include "tests/services/conformance.h"
#include "tests/services/modules.h"

namespace minisql::sql {
namespace {

using S = SqlService;
using testing::Make;

constexpr char kCount[] = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n";

struct Modules : testing::WithCatalog {
  S& top() { return *frontend; }
  const std::unique_ptr<Frontend> frontend =
      OpenService(Env::Posix(), *catalog,
                  {.initial_password = "pw", .max_connections = 3, .max_cursors = 2})
          .value();
};

class SqlConformance : public testing::ConformanceTest<Modules, S, SqlServiceStub> {
 protected:
  void SetUp() override {
    connection_ = Say(&S::Login, "password: 'pw'").value().connection();
    ASSERT_OK(Run("CREATE TABLE t(id INT PRIMARY KEY, v)"));
  }

  ExecuteRequest Request(const std::string& sql) const {
    ExecuteRequest request;
    request.set_connection(connection_);
    request.set_sql(sql);
    return request;
  }

  absl::StatusOr<ExecuteResponse> Run(const std::string& sql, const rpc::Call& call = {}) {
    return Ask(&S::Execute, Request(sql), call);
  }

  int64_t Count() { return Run("SELECT count(*) FROM t").value().rows(0).values(0).integer(); }

  static std::string Endless() { return fmt::format("{}) SELECT count(*) FROM n", kCount); }
  static std::string Numbers() {
    return fmt::format("{} WHERE i < 200000) SELECT i FROM n", kCount);
  }

  uint64_t connection_ = 0;
};

OVER_EACH_TRANSPORT(SqlConformance);

TEST_P(SqlConformance, PreparedStatementsTakeAndGiveTypedValues) {
  ASSERT_OK_AND_ASSIGN(
      const auto prepared,
      Say(&S::Prepare, "connection: {} sql: 'SELECT ?, :b, ?, ?, ?'", connection_));
  EXPECT_EQ(prepared.parameters(1), ":b");
  const auto row = Make<Row>(
      "values {{ integer: -7 }} values {{ real: 0.1 }} values {{ text: '表' }} "
      "values {{ blob: '\\000\\377' }} values {{ }}");
  auto request =
      Make<ExecuteRequest>("connection: {} statement: {}", connection_, prepared.statement());
  *request.mutable_parameters() = row.values();
  EXPECT_EQ(Ask(&S::Execute, request).value().rows(0).DebugString(), row.DebugString());
  ASSERT_OK(Say(&S::Close, "connection: {} statement: {}", connection_, prepared.statement()));
  EXPECT_ERROR(Ask(&S::Execute, request), ErrorCode::kNotFound);
}

TEST_P(SqlConformance, QueryStreamsBatches) {
  int batches = 0;
  int64_t sum = 0;
  const auto add = [&](const rpc::Message& batch) {
    ++batches;
    for (const Row& row : static_cast<const ExecuteResponse&>(batch).rows())
      sum += row.values(0).integer();
    return absl::OkStatus();
  };
  ASSERT_OK(service().Query({}, Request(Numbers()), rpc::Stream<ExecuteResponse>(add)));
  EXPECT_EQ(sum, int64_t{200'000} * 200'001 / 2);
  EXPECT_GT(batches, 1);
}

TEST_P(SqlConformance, CursorsAndConnectionsAreBounded) {
  const uint32_t cursor = Run(Numbers()).value().cursor();
  ASSERT_OK(Run(Numbers()));
  EXPECT_ERROR(Run(Numbers()), ErrorCode::kLimit, "cursors");
  EXPECT_GT(Say(&S::Fetch, "connection: {} cursor: {}", connection_, cursor).value().row_count(),
            0);
  ASSERT_OK(Say(&S::Close, "connection: {} cursor: {}", connection_, cursor));
  EXPECT_OK(Run(Numbers()));

  ASSERT_OK(Say(&S::Login, "password: 'pw'"));
  ASSERT_OK(Say(&S::Login, "password: 'pw'"));
  EXPECT_ERROR(Say(&S::Login, "password: 'pw'"), ErrorCode::kLimit, "connections");
}

TEST_P(SqlConformance, AnErrorHasItsCodeTextAndPlace) {
  const absl::Status status = Run("SELECT vv FROM t").status();
  EXPECT_ERROR(status, ErrorCode::kNotFound, "\"vv\"");
  EXPECT_EQ(SpanOf(status).value_or(Span()).offset, 7);
  EXPECT_EQ(SpanOf(status).value_or(Span()).length, 2);
}

TEST_P(SqlConformance, NothingRunsWithoutALogin) {
  EXPECT_ERROR(Say(&S::Login, "password: 'guess'"), ErrorCode::kLogin);
  ASSERT_OK(Run("BEGIN"));
  EXPECT_EQ(Run("INSERT INTO t VALUES (1, 1)").value().transaction_state(),
            TRANSACTION_STATE_EXPLICIT);
  ASSERT_OK(Say(&S::Logout, "connection: {}", connection_));
  EXPECT_ERROR(Run("COMMIT"), ErrorCode::kLogin);
  connection_ = Say(&S::Login, "password: 'pw'").value().connection();
  EXPECT_EQ(Count(), 0);
}

TEST_P(SqlConformance, CancellationEndsTheStatementAlone) {
  ASSERT_OK(Run("BEGIN"));
  ASSERT_OK(Run("INSERT INTO t VALUES (1, 1)"));
  {
    const std::jthread canceller([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        Env::Posix().SleepMicros(20'000);
        EXPECT_OK(Say(&S::Cancel, "connection: {}", connection_));
      }
    });
    EXPECT_ERROR(Run(Endless()), ErrorCode::kCancelled);
  }
  const std::atomic<bool> cancel = true;
  EXPECT_ERROR(Run(Endless(), {.cancel = &cancel}), ErrorCode::kCancelled);
  ASSERT_OK(Run("COMMIT"));
  EXPECT_EQ(Count(), 1);
}

TEST_P(SqlConformance, ADeadlineEndsAStatement) {
  EXPECT_ERROR(Run(Endless(), {.deadline_micros = Env::Posix().MonotonicMicros() + 50'000}),
               ErrorCode::kTimeout);
  EXPECT_EQ(Count(), 0);
}

TEST_P(SqlConformance, TakesARowOfMoreThanFourMebibytes) {
  const std::string text(6 * kMiB, 't');
  ASSERT_OK(Run("INSERT INTO t VALUES (1, '" + text + "')"));
  EXPECT_TRUE(Run("SELECT v FROM t").value().rows(0).values(0).text() == text);
  EXPECT_TRUE(Say(&S::Check, "connection: {}", connection_).value().problems().empty());
}

}  // namespace
}  // namespace minisql::sql
