// How many calls a statement costs on each hop, once the pool is warm.

#include <array>
#include <vector>

#include "base/testing.h"
#include "rpc/wire_channel.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql {
namespace {

constexpr int kRows = 100'000;

enum Hop { kBuffer, kIndex, kCatalog, kFrontend, kAll };
using Calls = std::array<uint64_t, kAll + 1>;

class CallsTest : public ::testing::Test {
 protected:
  void SetUp() override {
    const auto channel_to = [this](rpc::Service& service) {
      auto wire = std::make_unique<rpc::WireChannel>(Env::Posix());
      wire->SetTarget(&service);
      wires_.push_back(wire.get());
      return wire;
    };
    ASSERT_OK_AND_ASSIGN(stack_, Stack::Open(Env::Posix(), {.frontend = {.track_commits = true},
                                                            .channel_to = channel_to}));
    ASSERT_OK_AND_ASSIGN(client_, testing::SqlClient::Login(stack_->sql()));
    ASSERT_OK(client_->Run("CREATE TABLE t(id INT PRIMARY KEY, code INT UNIQUE, name TEXT)"));
    ASSERT_OK(client_->Run("CREATE INDEX by_name ON t(name)"));
    ASSERT_OK(
        client_->Run(fmt::format("INSERT INTO t WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT "
                                 "i + 1 FROM n WHERE i < {}) "
                                 "SELECT i, -i, 'name ' || i FROM n",
                                 kRows)));
  }

  // Runs a prepared statement with `parameter - 1`, to warm up, and counts it with `parameter`.
  Calls Count(const std::string& sql, int64_t parameter, size_t expected_rows) {
    sql::PrepareRequest prepare;
    sql::PrepareResponse prepared;
    prepare.set_connection(client_->connection());
    prepare.set_sql(sql);
    EXPECT_OK(stack_->sql().Prepare({}, prepare, &prepared));
    sql::ExecuteRequest request;
    request.set_statement(prepared.statement());
    request.add_parameters()->set_integer(parameter - 1);
    EXPECT_OK(client_->Run(request));

    Calls calls = {};
    for (int hop = 0; hop < kAll; ++hop) calls[hop] = wires_[hop]->calls();
    request.mutable_parameters(0)->set_integer(parameter);
    EXPECT_EQ(client_->Run(request).value().rows.size(), expected_rows);
    for (int hop = 0; hop < kAll; ++hop) {
      calls[hop] = wires_[hop]->calls() - calls[hop];
      calls[kAll] += calls[hop];
    }
    RecordProperty("calls", ::testing::PrintToString(calls));
    return calls;
  }

  std::vector<rpc::WireChannel*> wires_;  // By Hop.
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<testing::SqlClient> client_;
};

TEST_F(CallsTest, APointSelectMakesThreeAndNoneToTheBufferService) {
  const Calls calls = Count("SELECT * FROM t WHERE id = ?", 500, 1);
  EXPECT_LE(calls[kAll], 3);
  EXPECT_EQ(calls[kBuffer], 0);
}

TEST_F(CallsTest, AnInsertWithTwoIndexesMakesAtMostFive) {
  const Calls calls = Count("INSERT INTO t VALUES (:n, :n, 'new')", kRows + 2, 0);
  EXPECT_LE(calls[kAll], 5);
  EXPECT_GE(calls[kBuffer], 1);
}

TEST_F(CallsTest, AScanMakesAtMostOnePerThousandRowsOnEachHop) {
  const Calls calls = Count("SELECT * FROM t WHERE id > ?", 0, kRows);
  for (int hop = 0; hop < kAll; ++hop) EXPECT_LE(calls[hop], kRows / 1'000) << "hop " << hop;
}

}  // namespace
}  // namespace minisql
