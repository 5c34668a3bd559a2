#include "tests/simulation/workload.h"

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "proto/sql.rpc.h"
#include "tests/simulation/judging.h"

namespace minisql::simulation {
namespace {

// Each takes a second. The index service ends a silent transaction after three.
constexpr int kPatience = 8;

// A service may need one failed call to notice that the one below it has restarted. And setting up
// a new store needs the write lock, which a dead process may hold for some seconds yet.
bool Passes(ErrorCode code) {
  return code == ErrorCode::kUnavailable || code == ErrorCode::kTransactionLost ||
         code == ErrorCode::kFenced || code == ErrorCode::kOutcomeUnknown ||
         code == ErrorCode::kBusy;
}

// Turns off all that makes faults, for as long as it lives.
class Calm {
 public:
  explicit Calm(Cluster& cluster)
      : cluster_(cluster),
        message_fault_(std::exchange(cluster.message_fault, nullptr)),
        before_recovery_(std::exchange(cluster.before_recovery, nullptr)) {}
  ~Calm() {
    cluster_.message_fault = std::move(message_fault_);
    cluster_.before_recovery = std::move(before_recovery_);
  }

 private:
  Cluster& cluster_;
  std::function<MessageFault()> message_fault_;
  std::function<void()> before_recovery_;
};

}  // namespace

Workload::Workload(uint64_t seed, Cluster& cluster, Tally& tally)
    : dice_(seed),
      cluster_(cluster),
      tally_(tally),
      fanout_(dice_.OneIn(2) ? 0 : 3 + dice_.Below(6)) {}

Workload::Result Workload::Send(Client& client, const std::string& sql) {
  ++tally_.statements;
  sql::ExecuteRequest request;
  request.set_sql(sql);
  request.set_defer_commit(client.mode == Client::Mode::kDeferring);
  Result result = client.connection->Run(std::move(request));
  if (trace) fmt::print("client {}: {}\n", &client - clients_.data(), Summarize(sql, result));
  return result;
}

absl::Status Workload::Step() {
  using Mode = Client::Mode;
  Client& client = clients_[dice_.Below(clients_.size())];
  if (client.connection == nullptr) {
    auto connection = testing::SqlClient::Login(cluster_.sql());
    if (!connection.ok()) return Excuse(client, "login", connection.status());
    client.connection = *std::move(connection);
  }
  const int choice = dice_.Below(100);
  if (client.mode == Mode::kAutocommit) {
    if (choice < 15) {
      const absl::Status status = Send(client, "BEGIN").status();
      client.mode = Mode::kTransaction;
      if (!status.ok()) client = {};
      return Excuse(client, "BEGIN", status);
    }
    if (choice < 17) return Excuse(client, "VACUUM", Send(client, "VACUUM").status());
    if (choice < 22) client.mode = Mode::kDeferring;
  } else if (choice < 30) {
    return End(client, client.mode == Mode::kDeferring || choice >= 5);
  } else if (choice < 31) {
    client = {};
    return absl::OkStatus();
  } else if (choice < 41 && client.mode == Mode::kTransaction) {
    return UseSavepoint(client);
  }
  // Mostly a client leaves the write lock to the one that has it.
  const bool locked = std::any_of(clients_.begin(), clients_.end(), [&](const Client& other) {
    return &other != &client && other.wrote;
  });
  if (locked ? !dice_.OneIn(8) : dice_.OneIn(5)) return Run(client, RandomRead(dice_));
  return Run(client, RandomChange(dice_, client.pinned ? client.views[0] : committed_, fanout_));
}

absl::Status Workload::Run(Client& client, const Statement& statement) {
  return client.mode == Client::Mode::kAutocommit ? RunAlone(client, statement)
                                                  : RunInTransaction(client, statement);
}

absl::Status Workload::RunAlone(Client& client, const Statement& statement) {
  const Result result = Send(client, statement.sql);
  Outcome actual = OutcomeOf(result);
  Model after = committed_;
  const Outcome expected = statement.apply(after);
  if (actual.code == ErrorCode::kOutcomeUnknown && statement.writes) {
    RETURN_IF_ERROR(Excuse(client, statement.sql, result.status()));
    ++tally_.unknown_outcomes;
    return VerifyEither(expected.code == ErrorCode::kOk ? &after : nullptr);
  }
  if (!result.ok() && !IsLogical(actual.code))
    return Excuse(client, statement.sql, result.status());
  if (result.ok() && result->reply_lost) {
    ++tally_.commits_found_again;
    actual.changes = expected.changes;
  }
  if (actual != expected) return Mismatch(statement, actual, committed_);
  if (result.ok() && statement.writes) {
    committed_ = std::move(after);
    ++tally_.commits;
  }
  return absl::OkStatus();
}

absl::Status Workload::RunInTransaction(Client& client, const Statement& statement) {
  if (!client.pinned) {
    if (!client.in_doubt) client.views.clear();
    client.views.push_back(committed_);
  }
  const Result result = Send(client, statement.sql);
  if (!result.ok()) return NoteFailure(client, statement, result.status());
  if (client.lost) return Broken("{} succeeded in a lost transaction", Excerpt(statement.sql));

  const Outcome actual = OutcomeOf(result);
  const Model likeliest = client.views.back();
  if (statement.writes && !client.wrote) {
    std::erase_if(client.views, [&](const Model& view) { return view != committed_; });
    if (client.views.empty()) return Broken("{} wrote on a stale snapshot", Excerpt(statement.sql));
    client.views.resize(1);
    client.base = committed_;
  }
  std::vector<Model> fitting;
  for (Model& view : client.views) {
    if (statement.apply(view) == actual) fitting.push_back(std::move(view));
  }
  if (fitting.empty()) return Mismatch(statement, actual, likeliest);
  client.views = std::move(fitting);
  // Deferred statements open a transaction only once one of them changes something.
  client.pinned = result->in_transaction;
  client.wrote |= statement.writes && client.pinned;
  if (!client.pinned && client.views.back() != committed_) {
    return Broken("{} left no transaction open", Excerpt(statement.sql));
  }
  return absl::OkStatus();
}

absl::Status Workload::NoteFailure(Client& client, const Statement& statement,
                                   const absl::Status& status) {
  const ErrorCode code = CodeOf(status);
  client.in_doubt = client.mode == Client::Mode::kTransaction;
  if (IsLogical(code) && !client.lost) {
    const auto foresees = [&](const Model& view) { return Predict(statement, view).code == code; };
    if (std::any_of(client.views.begin(), client.views.end(), foresees)) return absl::OkStatus();
    return Mismatch(statement, {code}, client.views.back());
  }
  // With no deferred statement waiting, there was nothing to lose.
  if (code == ErrorCode::kTransactionLost && (client.in_doubt || client.wrote)) {
    tally_.lost_transactions += !std::exchange(client.lost, true);
  }
  return Excuse(client, statement.sql, status);
}

absl::Status Workload::UseSavepoint(Client& client) {
  // Where the disk refuses the write lock, a savepoint goes without. Nothing tells the client.
  if (!client.wrote && cluster_.env().faults() != 0) return absl::OkStatus();
  const size_t depth = dice_.Below(client.savepoints.size() + 1);
  const bool sets = depth == client.savepoints.size();
  const bool releases = !sets && dice_.OneIn(2);
  bool succeeded = false;
  const auto apply = [&](Model& model) {
    succeeded = true;
    if (!sets && !releases) model = client.savepoints[depth];
    return Outcome{};
  };
  const char* verb = sets ? "SAVEPOINT" : releases ? "RELEASE" : "ROLLBACK TO";
  RETURN_IF_ERROR(RunInTransaction(client, {fmt::format("{} s{}", verb, depth), true, apply}));
  if (succeeded && sets) client.savepoints.push_back(client.views[0]);
  if (succeeded && !sets) client.savepoints.resize(releases ? depth : depth + 1);
  return absl::OkStatus();
}

absl::Status Workload::End(Client& client, bool commit) {
  const bool flushes = client.mode == Client::Mode::kDeferring;
  const std::string sql = flushes ? "Flush" : commit ? "COMMIT" : "ROLLBACK";
  const absl::Status status = flushes ? client.connection->Flush() : Send(client, sql).status();
  if (trace && flushes) fmt::print("Flush => {}\n", status.ToString());
  Client ended = std::exchange(client, {});
  // After a failure, closing the connection is the sure way to end what is left.
  if (status.ok()) client.connection = std::move(ended.connection);
  ended.connection = nullptr;
  if (status.ok() && commit && ended.lost) return Broken("a lost transaction committed");
  // One that changed nothing commits even if it has lost the write lock unawares.
  const bool changes = commit && ended.wrote && !ended.lost && ended.views[0] != ended.base;
  if (status.ok() && changes) {
    if (ended.base != committed_) return Broken("a commit came between a write and its commit");
    committed_ = std::move(ended.views[0]);
    ++tally_.commits;
  }
  RETURN_IF_ERROR(Excuse(client, sql, status));
  if (CodeOf(status) != ErrorCode::kOutcomeUnknown) return absl::OkStatus();
  ++tally_.unknown_outcomes;
  return VerifyEither(changes ? &ended.views[0] : nullptr);
}

absl::Status Workload::Excuse(const Client& client, const std::string& sql,
                              const absl::Status& status) {
  const bool faulted = cluster_.faults() != 0;
  const auto may_hold_lock = [&](const Client& other) {
    return &other != &client && (other.wrote || other.in_doubt);
  };
  bool excused = status.ok();
  switch (CodeOf(status)) {
    case ErrorCode::kBusy:
      excused = faulted || std::any_of(clients_.begin(), clients_.end(), may_hold_lock);
      // The holder may be dead, and only time ends its transaction.
      if (faulted) cluster_.Tick();
      break;
    case ErrorCode::kConflict:
      excused = client.mode == Client::Mode::kTransaction && !client.wrote;
      break;
    case ErrorCode::kUnavailable:
    case ErrorCode::kTimeout:
    case ErrorCode::kTransactionLost:
    case ErrorCode::kOutcomeUnknown:
    case ErrorCode::kFenced:
    case ErrorCode::kIo:
      excused = faulted;
      break;
    default:
      break;
  }
  if (excused) return absl::OkStatus();
  return Broken("{} failed with {}: {}", Excerpt(sql, 200), NameOf(CodeOf(status)),
                MessageOf(status));
}

absl::StatusOr<std::vector<Outcome>> Workload::ReadEverything() {
  ASSIGN_OR_RETURN(const auto connection, testing::SqlClient::Login(cluster_.sql()));
  std::vector<Outcome> outcomes;
  for (const Statement& read : ReadsOfEverything()) {
    const Result result = connection->Run(read.sql);
    if (CodeOf(result.status()) != ErrorCode::kNotFound) RETURN_IF_ERROR(result.status());
    outcomes.push_back(OutcomeOf(result));
  }
  RETURN_IF_ERROR(connection->Check());
  return outcomes;
}

absl::Status Workload::Verify() { return VerifyEither(nullptr); }

absl::Status Workload::VerifyEither(const Model* alternative) {
  const Calm calm(cluster_);
  ++tally_.verifications;
  if (trace) fmt::print("* verifying\n");
  const auto recover_and_read = [&]() -> absl::StatusOr<std::vector<Outcome>> {
    RETURN_IF_ERROR(cluster_.Recover());
    return ReadEverything();
  };
  auto found = recover_and_read();
  for (int tries = 0; tries < kPatience && Passes(CodeOf(found.status())); ++tries) {
    if (CodeOf(found.status()) == ErrorCode::kBusy) cluster_.Tick();
    found = recover_and_read();
  }
  if (!found.ok()) return Broken("the recovered store fails: {}", found.status().ToString());
  const std::vector<Statement> reads = ReadsOfEverything();
  const auto compare = [&](const Model& model) {
    for (size_t i = 0; i < reads.size(); ++i) {
      if (Predict(reads[i], model) != (*found)[i]) return Mismatch(reads[i], (*found)[i], model);
    }
    return absl::OkStatus();
  };
  if (alternative != nullptr && compare(*alternative).ok()) committed_ = *alternative;
  return compare(committed_);
}

absl::Status Workload::VerifyWritable() {
  const Calm calm(cluster_);
  clients_ = {};
  RETURN_IF_ERROR(Verify());
  ASSIGN_OR_RETURN(const auto connection, testing::SqlClient::Login(cluster_.sql()));
  absl::Status status = connection->Run("CREATE TABLE last(a)").status();
  for (int tries = 0; tries < kPatience && !status.ok(); ++tries) {
    cluster_.Tick();
    status = connection->Run("CREATE TABLE last(a)").status();
  }
  return status.ok() ? status : Broken("the store takes no write: {}", status.ToString());
}

absl::Status Workload::VerifyDamaged() {
  const Calm calm(cluster_);
  absl::Status status = cluster_.Recover();
  if (!status.ok()) {
    ++tally_.damage_reported;
    return absl::OkStatus();
  }
  const auto connection = testing::SqlClient::Login(cluster_.sql());
  status = connection.status();
  for (const Statement& read : connection.ok() ? ReadsOfEverything() : std::vector<Statement>()) {
    const Result result = (*connection)->Run(read.sql);
    if (!result.ok() && CodeOf(result.status()) != ErrorCode::kNotFound) {
      status = result.status();
    } else if (OutcomeOf(result) != Predict(read, committed_)) {
      return Mismatch(read, OutcomeOf(result), committed_);
    }
  }
  if (status.ok()) status = (*connection)->Check();
  tally_.damage_reported += !status.ok();
  if (status.ok() || CodeOf(status) == ErrorCode::kCorrupt) return absl::OkStatus();
  return Broken("damage shows as {}", status.ToString());
}

}  // namespace minisql::simulation
