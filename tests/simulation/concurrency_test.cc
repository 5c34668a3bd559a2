// Real threads on the embedded stack, with no gRPC, so that ThreadSanitizer can watch all of it.

#include <atomic>
#include <string>
#include <thread>
#include <vector>

#include "base/memory_env.h"
#include "base/testing.h"
#include "tests/simulation/dice.h"
#include "tests/sql/client.h"
#include "wiring/stack.h"

namespace minisql::simulation {
namespace {

using testing::SqlClient;

constexpr int kAccounts = 200;
constexpr int kWriters = 4;
constexpr int kTransfersEach = 250;

class ConcurrencyTest : public ::testing::Test {
 protected:
  void SetUp() override {
    Open();
    ASSERT_OK(client_->Run("CREATE TABLE account(id INT PRIMARY KEY, balance INT, padding TEXT)"));
    ASSERT_OK(client_->Run("CREATE TABLE transfer(id INTEGER PRIMARY KEY, writer INT)"));
    for (int id = 0; id < kAccounts; ++id) {
      ASSERT_OK(client_->Run(
          fmt::format("INSERT INTO account VALUES ({}, 100, '{}')", id, std::string(2000, 'x'))));
    }
  }

  // The pool is smaller than the table, so that threads evict each other's pages.
  void Open() {
    client_ = nullptr;
    stack_ = nullptr;
    ASSERT_OK_AND_ASSIGN(stack_, Stack::Open(*env_, {.path = "store",
                                                     .cache_bytes = 256 * kKiB,
                                                     .frontend = {.lock_wait_ms = 60'000}}));
    client_ = Connect();
  }

  std::unique_ptr<SqlClient> Connect() { return SqlClient::Login(stack_->sql()).value(); }

  static std::string One(SqlClient& client, std::string_view sql) {
    const auto result = client.Run(sql);
    return result.ok() ? result->rows.at(0) : result.status().ToString();
  }

  void Transfer(int writer) {
    const auto client = Connect();
    Dice dice(writer);
    const auto add = [&](int amount) {
      return client->Run(fmt::format("UPDATE account SET balance = balance + {} WHERE id = {}",
                                     amount, dice.Below(kAccounts)));
    };
    for (int done = 0; done < kTransfersEach;) {
      const int amount = dice.Below(50);
      ASSERT_OK(client->Run("BEGIN"));
      ASSERT_OK(add(-amount));
      ASSERT_OK(client->Run(fmt::format("INSERT INTO transfer(writer) VALUES ({})", writer)));
      if (dice.OneIn(10)) {
        ASSERT_OK(client->Run("ROLLBACK"));
        continue;
      }
      ASSERT_OK(add(amount));
      ASSERT_OK(client->Run("COMMIT"));
      ++done;
    }
  }

  void Audit(const std::atomic<bool>& stop) {
    const std::string total = std::to_string(100 * kAccounts);
    do {
      const auto client = Connect();
      ASSERT_EQ(One(*client, "SELECT sum(balance) FROM account"), total);
      ASSERT_OK(client->Run("BEGIN"));
      const std::string transfers = One(*client, "SELECT count(*) FROM transfer");
      ASSERT_EQ(One(*client, "SELECT sum(balance) FROM account WHERE balance > -1000000"), total);
      ASSERT_EQ(One(*client, "SELECT count(*) FROM transfer"), transfers);
    } while (!stop);
  }

  void ChangeSchema() {
    const auto client = Connect();
    for (int round = 0; round < 10; ++round) {
      ASSERT_OK(client->Run("CREATE INDEX by_balance ON account(balance)"));
      if (round % 4 == 0) ASSERT_OK(client->Run("VACUUM"));
      ASSERT_OK(client->Check());
      ASSERT_OK(client->Run("DROP INDEX by_balance"));
    }
  }

  const std::unique_ptr<Env> env_ = NewMemoryEnv();
  std::unique_ptr<Stack> stack_;
  std::unique_ptr<SqlClient> client_;
};

TEST_F(ConcurrencyTest, EverySnapshotHasTheSameTotal) {
  std::atomic<bool> stop = false;
  {
    const std::jthread first_auditor([&] { Audit(stop); });
    const std::jthread second_auditor([&] { Audit(stop); });
    std::vector<std::jthread> writers;
    writers.emplace_back([&] { ChangeSchema(); });
    for (int writer = 0; writer < kWriters; ++writer) {
      writers.emplace_back([=, this] { Transfer(writer); });
    }
    writers.clear();
    stop = true;
  }
  Open();
  EXPECT_EQ(One(*client_, "SELECT count(*), count(DISTINCT writer) FROM transfer"),
            fmt::format("{}, {}", kWriters * kTransfersEach, kWriters));
  Audit(stop);
  EXPECT_OK(client_->Check());
}

TEST_F(ConcurrencyTest, NoAutocommitUpdateIsLost) {
  std::vector<std::jthread> writers;
  writers.reserve(16);
  for (int writer = 0; writer < 16; ++writer) {
    writers.emplace_back([&] {
      const auto client = Connect();
      for (int i = 0; i < 50; ++i) {
        ASSERT_OK(client->Run("UPDATE account SET balance = balance + 1 WHERE id = 7"));
      }
    });
  }
  writers.clear();
  EXPECT_EQ(One(*client_, "SELECT balance FROM account WHERE id = 7"), "900");
}

TEST_F(ConcurrencyTest, CancelAndLogoutEndARunningStatement) {
  constexpr char kEndless[] =
      "WITH RECURSIVE up(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up) SELECT count(*) FROM up";
  std::atomic<int> ended = 0;
  const std::jthread runner([&] {
    for (; ended < 2; ++ended) {
      // Either this thread or the probe below may find the connection in the other's call.
      absl::Status status;
      do {
        status = client_->Run(kEndless).status();
      } while (CodeOf(status) == ErrorCode::kBusy || (ended == 1 && absl::IsCancelled(status)));
      EXPECT_ERROR(status, ended == 0 ? ErrorCode::kCancelled : ErrorCode::kLogin);
    }
  });
  sql::CancelRequest cancel;
  sql::CancelResponse cancelled;
  cancel.set_connection(client_->connection());
  while (ended == 0) {
    ASSERT_OK(stack_->sql().Cancel({}, cancel, &cancelled));
    Env::Posix().SleepMicros(2000);
  }
  while (CodeOf(client_->Run("SELECT 1").status()) != ErrorCode::kBusy) {
    Env::Posix().SleepMicros(2000);
  }
  sql::LogoutRequest logout;
  sql::LogoutResponse logged_out;
  logout.set_connection(client_->connection());
  EXPECT_OK(stack_->sql().Logout({}, logout, &logged_out));
}

}  // namespace
}  // namespace minisql::simulation
