// The remote client against a frontend that loses messages and restarts, over the wire transport.

#include "wiring/remote_sql.h"

#include <functional>
#include <string>
#include <vector>

#include "base/testing.h"
#include "frontend/session/service.h"
#include "rpc/wire_channel.h"
#include "tests/services/modules.h"
#include "tests/sql/client.h"

namespace minisql::wiring {
namespace {

using rpc::WireFault;
using Rows = std::vector<std::string>;

constexpr WireFault kLosses[] = {WireFault::kLoseRequest, WireFault::kLoseReply, WireFault::kDelay};

class RemoteSqlTest : public ::testing::Test {
 protected:
  void SetUp() override {
    Restart();
    ASSERT_OK_AND_ASSIGN(client_, testing::SqlClient::Login(*remote_, "root", "pw"));
    ASSERT_OK(Run("CREATE TABLE t(n INT)"));
  }
  void TearDown() override { wire_.SetScript(nullptr); }

  void Restart() {
    wire_.SetTarget(nullptr);
    frontend_ = sql::OpenService(Env::Posix(), *below_.catalog,
                                 {.initial_password = "pw", .idle_timeout_micros = 1'000})
                    .value();
    wire_.SetTarget(frontend_.get());
  }

  // The next call of `name` meets `fault`. The call after it meets `then`.
  void Arm(std::string_view name, WireFault fault, const std::function<void()>& then = [] {}) {
    stage_ = 0;
    wire_.SetScript([=, this](const rpc::Method& method) {
      if (stage_ == 0 && method.name == name) {
        stage_ = 1;
        return fault;
      }
      if (stage_ == 1) {
        stage_ = 2;
        then();
      }
      return WireFault::kNone;
    });
  }

  absl::StatusOr<testing::SqlResult> Run(std::string_view sql) { return client_->Run(sql); }

  Rows Numbers() {
    wire_.DeliverHeld();
    return Run("SELECT n FROM t ORDER BY n").value().rows;
  }

  absl::StatusOr<sql::ExecuteResponse> Execute(const std::string& sql, bool defer = false) {
    sql::ExecuteRequest request;
    sql::ExecuteResponse response;
    request.set_connection(client_->connection());
    request.set_sql(sql);
    request.set_defer_commit(defer);
    RETURN_IF_ERROR(remote_->Execute({}, request, &response));
    return response;
  }

  absl::Status Flush() {
    sql::FlushRequest request;
    sql::FlushResponse response;
    request.set_connection(client_->connection());
    return remote_->Flush({}, request, &response);
  }

  testing::WithCatalog below_;
  std::unique_ptr<sql::Frontend> frontend_;
  rpc::WireChannel wire_{Env::Posix(), /*seed=*/1};
  sql::SqlServiceStub stub_{wire_};
  const std::unique_ptr<RemoteSql> remote_ =
      RemoteSql::Create(Env::Posix(), stub_, /*find_commit_micros=*/1'000'000);
  std::unique_ptr<testing::SqlClient> client_;
  int stage_ = 0;
};

TEST_F(RemoteSqlTest, AStatementRunsOnceWhicheverMessageIsLost) {
  for (const WireFault fault : kLosses) {
    Arm("Execute", fault);
    ASSERT_OK_AND_ASSIGN(const auto response, Execute("INSERT INTO t VALUES (1)"));
    EXPECT_EQ(response.reply_lost(), fault == WireFault::kLoseReply);
    EXPECT_EQ(Numbers(), Rows{"1"});
    ASSERT_OK(Run("DELETE FROM t"));
  }
}

TEST_F(RemoteSqlTest, ALostCommitIsLookedUpEvenOnANewFrontend) {
  for (const WireFault fault : kLosses) {
    ASSERT_OK(Run("BEGIN"));
    ASSERT_OK(Run("INSERT INTO t VALUES (1)"));
    Arm("Execute", fault, [&] { Restart(); });
    const absl::Status status = Run("COMMIT").status();
    // A request that is held up may arrive before the restart, or die in it.
    const bool arrived = fault == WireFault::kDelay ? status.ok() : fault == WireFault::kLoseReply;
    EXPECT_ERROR(status, arrived ? ErrorCode::kOk : ErrorCode::kTransactionLost);
    EXPECT_EQ(Numbers().size(), arrived ? 1 : 0);
    ASSERT_OK(Run("DELETE FROM t"));
  }
}

TEST_F(RemoteSqlTest, TheOutcomeIsUnknownOnlyIfACommitCannotBeLookedUp) {
  const auto vanish = [&] { wire_.SetTarget(nullptr); };
  Arm("Execute", WireFault::kLoseReply, vanish);
  EXPECT_ERROR(Run("INSERT INTO t VALUES (1)"), ErrorCode::kOutcomeUnknown);
  EXPECT_ERROR(Run("INSERT INTO t VALUES (2)"), ErrorCode::kUnavailable);
  Restart();
  Arm("Execute", WireFault::kLoseReply, vanish);
  EXPECT_ERROR(Run("SELECT n FROM t"), ErrorCode::kUnavailable);
  Restart();
  EXPECT_EQ(Numbers(), Rows{"1"});
}

TEST_F(RemoteSqlTest, TheRestOfALostTransactionDoesNotCommitAlone) {
  for (const char* begin : {"BEGIN", "SET autocommit = 0"}) {
    ASSERT_OK(Run(begin));
    ASSERT_OK(Run("INSERT INTO t VALUES (1)"));
    Restart();
    EXPECT_ERROR(Run("INSERT INTO t VALUES (2)"), ErrorCode::kTransactionLost);
    EXPECT_ERROR(Run("INSERT INTO t VALUES (3)"), ErrorCode::kTransactionLost);
    EXPECT_ERROR(Run("COMMIT"), ErrorCode::kTransactionLost);
    EXPECT_EQ(Numbers(), Rows{});
  }
}

TEST_F(RemoteSqlTest, DeferredStatementsShareTheFateOfTheirFlush) {
  ASSERT_OK(Execute("INSERT INTO t VALUES (1)", /*defer=*/true));
  Restart();
  EXPECT_ERROR(Flush(), ErrorCode::kTransactionLost);
  ASSERT_OK(Execute("INSERT INTO t VALUES (2)", /*defer=*/true));
  Arm("Flush", WireFault::kLoseReply);
  EXPECT_OK(Flush());
  ASSERT_OK(Execute("INSERT INTO t VALUES (3)", /*defer=*/true));
  Arm("Execute", WireFault::kLoseReply);
  Execute("INSERT INTO t VALUES (4)", /*defer=*/true).IgnoreError();
  EXPECT_ERROR(Flush(), ErrorCode::kTransactionLost);
  EXPECT_EQ(Numbers(), Rows{"2"});

  ASSERT_OK(Execute("INSERT INTO t VALUES (5)", /*defer=*/true));
  Arm("Execute", WireFault::kLoseReply, [&] { wire_.SetTarget(nullptr); });
  EXPECT_ERROR(Execute("BEGIN", /*defer=*/true), ErrorCode::kOutcomeUnknown);
  Restart();
  EXPECT_ERROR(Flush(), ErrorCode::kOutcomeUnknown);
  EXPECT_EQ(Numbers(), (Rows{"2", "5"}));
}

TEST_F(RemoteSqlTest, SettingsAndPreparedStatementsOutliveARestart) {
  for (const char* sql :
       {"CREATE DATABASE other", "USE other", "CREATE TABLE t(id INT PRIMARY KEY)",
        "INSERT INTO t VALUES (41)", "SET autocommit = 0"}) {
    ASSERT_OK(Run(sql));
  }
  sql::PrepareRequest prepare;
  sql::PrepareResponse prepared;
  prepare.set_connection(client_->connection());
  prepare.set_sql("SELECT id + 1 FROM t");
  ASSERT_OK(remote_->Prepare({}, prepare, &prepared));
  Restart();
  sql::ExecuteRequest request;
  request.set_statement(prepared.statement());
  ASSERT_OK_AND_ASSIGN(const auto result, client_->Run(request));
  EXPECT_EQ(result.rows, Rows{"42"});
  EXPECT_EQ(result.last_insert_id, 41);
  EXPECT_EQ(Execute("DELETE FROM t").value().transaction_state(), sql::TRANSACTION_STATE_HELD);
}

TEST_F(RemoteSqlTest, DialectsOutliveARestart) {
  sql::PrepareRequest prepare;
  sql::PrepareResponse prepared;
  prepare.set_connection(client_->connection());
  prepare.set_sql("SELECT 7 / 2");
  ASSERT_OK(remote_->Prepare({}, prepare, &prepared));
  for (const char* sql :
       {"PRAGMA foreign_keys = OFF", "PRAGMA dialect = sqlite", "PRAGMA foreign_keys = ON",
        "PRAGMA recursive_triggers = ON", "SET @a = 1", "PRAGMA dialect = mysql"}) {
    ASSERT_OK(Run(sql));
  }
  Restart();
  EXPECT_EQ(Run("SELECT 7 / 2").value().rows, Rows{"3.5"});
  sql::ExecuteRequest request;
  request.set_statement(prepared.statement());
  EXPECT_EQ(client_->Run(request).value().rows, Rows{"3"});
  EXPECT_EQ(Run("PRAGMA recursive_triggers").value().rows, Rows{"1"});
  EXPECT_EQ(Run("PRAGMA foreign_keys").value().rows, Rows{"0"});
  ASSERT_OK(Run("PRAGMA dialect = sqlite"));
  EXPECT_EQ(Run("PRAGMA foreign_keys").value().rows, Rows{"1"});
}

TEST_F(RemoteSqlTest, AStatementIsKnownBehindItsComments) {
  ASSERT_OK(Run("SET autocommit = 0"));
  ASSERT_OK(Run("INSERT INTO t VALUES (1)"));
  Arm("Execute", WireFault::kLoseReply);
  ASSERT_OK(Run("-- Done.\n/* so */ /*!40101 SET autocommit = 1 */"));
  EXPECT_EQ(Execute("INSERT INTO t VALUES (2)").value().transaction_state(),
            sql::TRANSACTION_STATE_UNSPECIFIED);
  EXPECT_EQ(Numbers(), (Rows{"1", "2"}));
}

TEST_F(RemoteSqlTest, ARollbackEndsATransactionWhileTheServerIsAway) {
  ASSERT_OK(Run("SAVEPOINT s"));
  ASSERT_OK(Run("INSERT INTO t VALUES (1)"));
  wire_.SetTarget(nullptr);
  EXPECT_ERROR(Run("ROLLBACK TO s"), ErrorCode::kTransactionLost);
  EXPECT_OK(Run("ROLLBACK;"));
  Restart();
  ASSERT_OK(Run("INSERT INTO t VALUES (2)"));
  EXPECT_EQ(Numbers(), Rows{"2"});
}

TEST_F(RemoteSqlTest, ClosingAStatementTakesNoCallOfItsOwnAndFreesItsPlace) {
  int closes = 0;
  wire_.SetScript([&](const rpc::Method& method) {
    closes += method.name == "Close";
    return WireFault::kNone;
  });
  sql::PrepareRequest prepare;
  sql::PrepareResponse prepared;
  sql::CloseRequest close;
  sql::CloseResponse closed;
  prepare.set_connection(client_->connection());
  close.set_connection(client_->connection());
  prepare.set_sql("SELECT 1");
  for (size_t i = 0; i <= sql::FrontendOptions().max_statements; ++i) {
    ASSERT_OK(remote_->Prepare({}, prepare, &prepared));
    close.set_statement(prepared.statement());
    ASSERT_OK(remote_->Close({}, close, &closed));
  }
  EXPECT_EQ(closes, 0);
}

TEST_F(RemoteSqlTest, QueryOnlyOutlastsARestart) {
  ASSERT_OK(Run("SET @before = 1"));
  ASSERT_OK(Run("PRAGMA query_only = ON"));
  Restart();
  EXPECT_ERROR(Run("INSERT INTO t VALUES (1)"), ErrorCode::kPermission, "query_only");
  ASSERT_OK(Run("PRAGMA query_only = OFF"));
  Restart();
  EXPECT_OK(Run("INSERT INTO t VALUES (1)"));
}

TEST_F(RemoteSqlTest, AReadOnlyLoginIsForGood) {
  sql::LoginRequest login;
  sql::LoginResponse reader;
  login.set_password("pw");
  login.set_read_only(true);
  ASSERT_OK(remote_->Login({}, login, &reader));
  const auto run = [&](const char* text) {
    sql::ExecuteRequest request;
    sql::ExecuteResponse response;
    request.set_connection(reader.connection());
    request.set_sql(text);
    return remote_->Execute({}, request, &response);
  };
  sql::RestoreRequest restore;
  sql::RestoreResponse restored;
  restore.set_connection(reader.connection());
  for (int life = 0; life < 2; ++life) {
    ASSERT_OK(run("PRAGMA query_only = OFF"));
    EXPECT_ERROR(run("INSERT INTO t VALUES (1)"), ErrorCode::kPermission, "read-only");
    EXPECT_ERROR(remote_->Restore({}, restore, &restored), ErrorCode::kPermission, "read-only");
    EXPECT_OK(run("SELECT * FROM t"));
    Restart();
  }
}

TEST_F(RemoteSqlTest, ACursorIsLostWithItsServer) {
  const std::string endless =
      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n";
  sql::FetchRequest fetch;
  sql::ExecuteResponse batch;
  fetch.set_connection(client_->connection());
  fetch.set_cursor(Execute(endless).value().cursor());
  Restart();
  ASSERT_OK(Execute(endless));  // The new server gives this cursor the old one's id.
  EXPECT_ERROR(remote_->Fetch({}, fetch, &batch), ErrorCode::kTransactionLost);
}

TEST_F(RemoteSqlTest, PingsAndOutlivesItsConnectionsExpiry) {
  Env::Posix().SleepMicros(5'000);
  remote_->KeepAlive({});
  EXPECT_EQ(wire_.calls("Ping"), 1);
  frontend_->Tick();
  Env::Posix().SleepMicros(5'000);
  frontend_->Tick();
  EXPECT_OK(Run("INSERT INTO t VALUES (1)"));
  EXPECT_EQ(wire_.calls("Login"), 2);
}

TEST_F(RemoteSqlTest, AQueryStreamsAllBatchesOrStopsWithItsReader) {
  sql::ExecuteRequest request;
  request.set_connection(client_->connection());
  request.set_sql(
      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 50) "
      "SELECT zeroblob(20000) FROM n");
  int batches = 0;
  int rows = 0;
  absl::Status reply;
  const auto take = [&](const rpc::Message& batch) {
    ++batches;
    rows += static_cast<const sql::ExecuteResponse&>(batch).rows_size();
    return reply;
  };
  ASSERT_OK(remote_->Query({}, request, rpc::Stream<sql::ExecuteResponse>(take)));
  EXPECT_GT(std::exchange(batches, 0), 1);
  EXPECT_EQ(rows, 50);

  reply = Error(ErrorCode::kCancelled, "the reader is gone");
  EXPECT_ERROR(remote_->Query({}, request, rpc::Stream<sql::ExecuteResponse>(take)),
               ErrorCode::kCancelled);
  EXPECT_EQ(batches, 1);
  EXPECT_EQ(Numbers(), Rows{});
}

TEST_F(RemoteSqlTest, TextThatIsNotUtf8IsAnEncodingError) {
  EXPECT_ERROR(Run("SELECT '\xff'"), ErrorCode::kEncoding);
}

TEST_F(RemoteSqlTest, EveryAnswerIsTrueUnderRandomFaults) {
  wire_.SetFaults({.lose_request = 0.03, .lose_reply = 0.03, .repeat = 0.03, .delay = 0.03});
  Rows acknowledged;
  for (int n = 0; n < 3'000; n += 3) {
    const auto insert = [&](int number) {
      const absl::Status status = Run(fmt::format("INSERT INTO t VALUES ({})", number)).status();
      EXPECT_NE(CodeOf(status), ErrorCode::kOutcomeUnknown) << status;
      return status.ok();
    };
    if (insert(n)) acknowledged.push_back(std::to_string(n));
    if (!Run("BEGIN").ok()) continue;
    // As a script does, it goes on after an error.
    insert(n + 1);
    insert(n + 2);
    if (Run("COMMIT").ok())
      acknowledged.insert(acknowledged.end(), {std::to_string(n + 1), std::to_string(n + 2)});
  }
  wire_.SetFaults({});
  EXPECT_TRUE(Numbers() == acknowledged);
  EXPECT_GT(wire_.faults(), 300);
  EXPECT_GT(acknowledged.size(), 2'000);
}

}  // namespace
}  // namespace minisql::wiring
