#include "tests/simulation/peer.h"

#include <algorithm>

#include "tests/simulation/judging.h"

namespace minisql::simulation {
namespace {

bool IsOnlyTornHeader(std::string_view problems) {
  return problems == "page 0 of store is damaged: its checksum is wrong" ||
         problems == "page 1 of store is damaged: its checksum is wrong";
}

}  // namespace

absl::Status Peer::Step() {
  const sim::SimulatedEnv& env = machine_.env;
  const bool was_new = !machine_.has_store;
  const bool was_contested = machine_.lock_holders() > (may_hold_lock() ? 1 : 0);
  const uint64_t io_errors = env.io_errors();
  const uint64_t refused_writes = env.refused_writes();
  const uint64_t step = ++machine_.steps;
  is_in_step_ = true;
  step_writes_ = false;
  const absl::Status status = Act();
  const bool has_died = process_ != nullptr && process_->is_dead();
  // Setting the store up is a write, and until then there is nothing to read.
  const bool writes = step_writes_ || was_new;

  bool is_excused = status.ok() || has_died;
  switch (CodeOf(status)) {
    case ErrorCode::kInternal:
      is_excused = false;
      break;
    case ErrorCode::kBusy:
      is_excused |= writes && (was_contested || machine_.steps != step);
      break;
    case ErrorCode::kNotFound:
      is_excused |= read_only_ && was_new;
      break;
    case ErrorCode::kPermission:
      is_excused |= read_only_ && writes;
      break;
    case ErrorCode::kCorrupt:
      // The check reports a copy of the header that a fault has torn, until a writer mends it.
      is_excused |= env.faults() != 0 && IsOnlyTornHeader(MessageOf(status));
      break;
    case ErrorCode::kIo:
    case ErrorCode::kOutcomeUnknown:
    case ErrorCode::kTransactionLost:
      // After a failed sync, a process writes no more.
      is_excused |= writes ? env.io_errors() != io_errors_at_opening_ ||
                                 env.refused_writes() != refused_writes
                           : env.io_errors() != io_errors && CodeOf(status) == ErrorCode::kIo;
      break;
    default:
      break;
  }
  machine_.tally.deaths_in_a_call += has_died;
  // Closing is the sure way to end what a failure has left.
  const bool is_clean = mode_ == Mode::kIdle && client_ != nullptr && machine_.dice.OneIn(2);
  if (has_died || (!status.ok() && !is_clean)) Close();
  is_in_step_ = false;
  return is_excused ? absl::OkStatus() : Broken("process {}: {}", number_, status.ToString());
}

absl::Status Peer::Act() {
  Dice& dice = machine_.dice;
  if (!is_alive()) return Open(/*read_only=*/dice.OneIn(5));
  if (dice.OneIn(30)) {
    Close();
    return absl::OkStatus();
  }
  if (mode_ == Mode::kWriting) {
    step_writes_ = true;
    if (dice.OneIn(2)) return Commit();
    if (!dice.OneIn(20)) {
      return Run(RandomChange(dice, machine_.lineage.model(state_), machine_.fanout));
    }
  }
  if (mode_ == Mode::kReading && !dice.OneIn(8)) return Run(RandomRead(dice));
  if (mode_ != Mode::kIdle) {
    RETURN_IF_ERROR(Send("ROLLBACK").status());
    mode_ = Mode::kIdle;
    return absl::OkStatus();
  }
  const int choice = dice.Below(100);
  if (choice < 12) return Begin(Mode::kReading);
  if (choice < 16) return client_->Check();
  if (choice < (read_only_ ? 90 : 36)) return ReadAlone();
  step_writes_ = true;
  if (choice < 40) return Send("VACUUM").status();
  RETURN_IF_ERROR(Begin(Mode::kWriting));
  RETURN_IF_ERROR(Run(RandomChange(dice, machine_.lineage.model(state_), machine_.fanout)));
  return dice.OneIn(4) ? absl::OkStatus() : Commit();
}

absl::Status Peer::Open(bool read_only) {
  Close();
  if (machine_.trace) fmt::print("{} opens{}\n", number_, read_only ? " for reading" : "");
  process_ = std::make_unique<sim::SimulatedProcess>(machine_.env);
  io_errors_at_opening_ = machine_.env.io_errors();
  StackOptions options = machine_.options;
  options.read_only = read_only_ = read_only;
  const uint64_t refused_writes = machine_.env.refused_writes();
  const Lineage::State seen = machine_.lineage.sure();
  ASSIGN_OR_RETURN(stack_, Stack::Open(*process_, options));
  ASSIGN_OR_RETURN(client_, testing::SqlClient::Login(stack_->sql()));
  // A login that cannot write leaves the setting up to the next.
  if (!read_only && is_alive() && machine_.env.io_errors() == io_errors_at_opening_ &&
      machine_.env.refused_writes() == refused_writes) {
    machine_.has_store = true;
    // It has made durable what those who may only read had seen.
    RETURN_IF_ERROR(machine_.lineage.Confirm(seen));
  }
  return Send(machine_.dice.OneIn(2) ? "PRAGMA busy_timeout = 0" : "PRAGMA busy_timeout = 50")
      .status();
}

void Peer::Close() {
  if (machine_.trace && is_alive()) fmt::print("{} closes\n", number_);
  client_.reset();
  stack_.reset();
  process_.reset();
  mode_ = Mode::kIdle;
}

void Peer::Kill() {
  if (machine_.trace && is_alive()) fmt::print("* {} is killed\n", number_);
  if (process_ != nullptr) process_->Die();
}

Peer::Result Peer::Send(const std::string& sql) {
  ++machine_.tally.statements;
  Result result = client_->Run(sql);
  // The code of a dead process runs on, but nobody hears from it.
  if (!is_alive()) result = Error(ErrorCode::kUnavailable, "the process has died");
  if (machine_.trace) fmt::print("{}: {}\n", number_, Summarize(sql, result));
  return result;
}

absl::StatusOr<Lineage::State> Peer::ReadState() {
  const Result result = Send("SELECT number FROM state");
  if (CodeOf(result.status()) == ErrorCode::kNotFound) return 0;
  RETURN_IF_ERROR(result.status());
  if (result->rows.size() != 1) return Broken("the store is in {} states", result->rows.size());
  return std::stoul(result->rows[0]);
}

absl::Status Peer::ReadAlone() {
  Lineage& lineage = machine_.lineage;
  const Lineage::State since = lineage.sure();
  const Statement statement = RandomRead(machine_.dice);
  const Result result = Send(statement.sql);
  const Outcome actual = OutcomeOf(result);
  if (!IsLogical(actual.code)) RETURN_IF_ERROR(result.status());
  const auto fits = [&](Lineage::State state) {
    return Predict(statement, lineage.model(state)) == actual;
  };
  if (std::ranges::any_of(lineage.Possible(since), fits)) return absl::OkStatus();
  return Mismatch(statement, actual, lineage.model(since));
}

absl::Status Peer::Begin(Mode mode) {
  Lineage& lineage = machine_.lineage;
  const Lineage::State since = lineage.sure();
  RETURN_IF_ERROR(Send(mode == Mode::kWriting ? "BEGIN IMMEDIATE" : "BEGIN").status());
  mode_ = mode;
  // A statement that fails begins no snapshot, so this one comes first.
  RETURN_IF_ERROR(Send("SELECT count(*) FROM sqlite_schema").status());
  ASSIGN_OR_RETURN(state_, ReadState());
  RETURN_IF_ERROR(lineage.CheckPossible(state_, since));
  // A writer may start from a commit that is not durable yet.
  if (mode == Mode::kReading) {
    return read_only_ ? lineage.ConfirmWithoutWriting(state_, machine_.env.failed_syncs())
                      : lineage.Confirm(state_);
  }
  if (state_ == 0) RETURN_IF_ERROR(Send("CREATE TABLE state AS SELECT 0 AS number").status());
  state_ = lineage.Begin(state_);
  return Send(fmt::format("UPDATE state SET number = {}", state_)).status();
}

absl::Status Peer::Run(const Statement& statement) {
  const Result result = Send(statement.sql);
  const Outcome actual = OutcomeOf(result);
  if (!IsLogical(actual.code)) RETURN_IF_ERROR(result.status());
  Model& model = machine_.lineage.model(state_);
  Model after = model;
  if (statement.apply(after) != actual) return Mismatch(statement, actual, model);
  if (result.ok()) model = std::move(after);
  return absl::OkStatus();
}

absl::Status Peer::Commit() {
  machine_.lineage.Offer(state_, machine_.env.failed_syncs());
  absl::Status status = Send("COMMIT").status();
  if (status.ok()) {
    mode_ = Mode::kIdle;
    ++machine_.tally.commits;
    return machine_.lineage.Confirm(state_);
  }
  if (!is_alive() || CodeOf(status) == ErrorCode::kOutcomeUnknown) {
    ++machine_.tally.unknown_outcomes;
  } else {
    RETURN_IF_ERROR(machine_.lineage.Withdraw(state_));
  }
  return status;
}

absl::Status Peer::Verify() {
  ++machine_.tally.verifications;
  const auto run = [&]() -> absl::Status {
    RETURN_IF_ERROR(Open(/*read_only=*/false));
    RETURN_IF_ERROR(Begin(Mode::kWriting));
    for (const Statement& read : ReadsOfEverything()) RETURN_IF_ERROR(Run(read));
    RETURN_IF_ERROR(Commit());
    return client_->Check();
  };
  const absl::Status status = run();
  Close();
  return status.ok() ? status : Broken("the recovered store fails: {}", status.ToString());
}

}  // namespace minisql::simulation
