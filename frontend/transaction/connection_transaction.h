// A connection's transaction, and the atomicity of each statement in it.
//
// 1. A statement that fails has changed nothing. One catalog call is atomic by itself. Several are
//    guarded by a savepoint, unless the transaction holds nothing else and can be rolled back
//    whole.
// 2. Outside a transaction, a statement's last call also commits.
// 3. When nobody knows whether a call ran, the transaction is rolled back and counts as *lost*. It
//    stays lost until the client ends it, so the rest of its statements cannot commit alone.
// 4. When nobody knows whether a commit ran, it is looked up by its id. So a commit that fails has
//    not happened, unless it fails with kOutcomeUnknown.
// 5. While a statement runs, its Context has the catalog's id of the transaction, since any scan
//    may be the call that begins it.
// 6. A connection that may not write never takes the write lock. The catalog's savepoints need
//    that lock, so it hears of such a connection's only if a write follows after all.

#ifndef MINISQL_FRONTEND_TRANSACTION_CONNECTION_TRANSACTION_H_
#define MINISQL_FRONTEND_TRANSACTION_CONNECTION_TRANSACTION_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/env.h"
#include "base/error.h"
#include "base/spill/pieces.h"
#include "frontend/executor/context.h"
#include "frontend/transaction/committer.h"
#include "frontend/transaction/open_results.h"
#include "frontend/transaction/settings.h"
#include "proto/catalog.rpc.h"

namespace minisql {

// Not thread-safe. Destroying it rolls back.
class ConnectionTransaction {
 public:
  // Numbered as sql.TransactionState is.
  enum class State : uint8_t { kNone, kExplicit, kHeld, kDeferred };

  // The place of a call among those by which one statement changes the store.
  enum class Part : uint8_t {
    kEarly,  // The statement may still fail after this call has changed something.
    kOnly,   // If this call changes something it is the last, but the caller needs its response.
    kLast,
  };

  // What a change has set aside while another statement runs in its midst.
  struct Interrupted {
    State state;
    uint64_t id;
    uint64_t generation;
    size_t savepoints;
    size_t marks;
    bool opened, changed, guarded, wrote;
    Pieces references;
  };

  // The first three must outlive it. `spill` is for the references that wait to be tested.
  ConnectionTransaction(catalog::CatalogService& catalog, Committer& committer, Settings& settings,
                        const SpillContext& spill)
      : catalog_(catalog), committer_(committer), settings_(settings), spill_(spill) {}
  ~ConnectionTransaction() { End(); }

  State state() const { return state_; }
  // The catalog's id. Zero until something was read or written.
  uint64_t id() const { return id_; }
  // Changes whenever a transaction ends.
  uint64_t generation() const { return generation_; }
  bool has_written() const { return wrote_; }
  bool lost() const { return lost_; }
  absl::Status LostError() const;
  // Acts as if a transaction of this kind had just been lost. If there is a `failure`, Commit()
  // gives that.
  void StartLost(State state, absl::Status failure = {});

  // Rolls back, and leaves an open transaction lost. Requires: no result is open.
  void Abandon() {
    Reset();
    changing_ = false;
    lost_ = state_ != State::kNone;
  }

  // From now on, whatever the settings say.
  void RefuseWrites() { read_only_ = true; }
  // Fails with kPermission if the login or PRAGMA query_only forbids writing.
  absl::Status RequireWritable() const;
  bool refuses_writes() const { return read_only_; }
  OpenResults& results() { return results_; }
  // It hears of commits and rollbacks, and must outlive the next call. May be null.
  void set_host(const Host* host) { host_ = host; }

  absl::Status Begin(const rpc::Call& call, bool immediate);
  // Succeeds if no transaction is open. It stays open if a deferred foreign key is broken, and ends
  // in every other case.
  absl::Status Commit(const rpc::Call& call);
  // Harmless if no transaction is open.
  void Rollback(const rpc::Call& call);
  // Unless it `locks`, that is left to the first change.
  absl::Status SetSavepoint(const rpc::Call& call, std::string_view name, bool locks);
  absl::Status Release(const rpc::Call& call, std::string_view name);
  absl::Status RollbackTo(const rpc::Call& call, std::string_view name);

  // Reading goes between these two. `status` is how it went; the result is what to report.
  void StartRead(Context& context) const {
    context.transaction = id_;
    context.keep_transaction = state_ != State::kNone;
    context.write = false;
  }
  absl::Status FinishRead(const Context& context, absl::Status status) {
    if (state_ == State::kNone) return status;
    if (id_ == 0) only_read_ = true;
    id_ = context.transaction;
    return Observe(std::move(status));
  }
  // For the outcome of any other call that was made with id().
  absl::Status Observe(absl::Status status);

  // Comes before StartChange(), for a write to `table` or, with null, to the schema.
  absl::Status PrepareChange(const rpc::Call& call, const Table* table) {
    if (read_only_ || settings_.query_only || unsent_savepoints_ != 0 || !results_.empty())
        [[unlikely]] {
      RETURN_IF_ERROR(PrepareToLock(call));
      return ReadAhead(call, table);
    }
    only_read_ = false;
    return absl::OkStatus();
  }
  // The same for one that changes another store. A read-only connection may change temporary
  // things.
  absl::Status PrepareOtherChange(const rpc::Call& call, const Table* table);
  // A statement that writes goes between these two, and makes its changes through Change(). If no
  // transaction is open, it opens one of the kind `opens`.
  void StartChange(Context& context, State opens);
  absl::Status FinishChange(Context& context, absl::Status status);

  bool is_changing() const { return changing_; }

  // nested_statements.cc. Between these two, other statements run as a part of the change that is
  // running in `context`: they see what it has written, and are undone with it.
  absl::StatusOr<Interrupted> Interrupt(Context& context);
  absl::Status Resume(Interrupted change);

  // Takes the write lock, and gives the version of the schema.
  absl::StatusOr<uint64_t> Lock(Context& context);

  // Fills the request's scope and calls `method`. If reply_lost() afterwards, the call has
  // committed and `response` is empty.
  template <typename Request, typename Response>
  absl::Status Change(Context& context, Part part, uint64_t stamp,
                      absl::Status (catalog::CatalogService::*method)(const rpc::Call&,
                                                                      const Request&, Response*),
                      Request& request, Response* response) {
    RETURN_IF_ERROR(FillScope(context, part, stamp, request.mutable_scope()));
    absl::Status status = (catalog_.*method)(context.call, request, response);
    if (!status.ok()) [[unlikely]] {
      if (request.scope().keep()) return status;
      RETURN_IF_ERROR(committer_.Resolve(request.scope(), std::move(status)));
      response->Clear();
      reply_lost_ = true;
    }
    context.transaction = response->transaction();
    changed_ = true;
    return absl::OkStatus();
  }
  // After a mark, a statement makes changes that it then takes back, or keeps.
  absl::Status SetMark(Context& context);
  absl::Status UndoToMark(Context& context);
  absl::Status DropMark(Context& context);
  // Takes WriteResponse.unresolved, to be tested when the statement or the transaction ends.
  absl::Status AddUnresolved(std::string_view references) {
    return statement_references_.Append(references);
  }
  bool reply_lost() const { return reply_lost_; }

  // The connection's copy of the schema is out of date once a change to it has been undone.
  void NoteSchemaChange() { changed_schema_ = true; }
  bool TakeUndoneSchemaChange() { return std::exchange(undid_schema_change_, false); }

 private:
  absl::Status PrepareToLock(const rpc::Call& call);
  absl::Status SendSavepoints(const rpc::Call& call);
  absl::Status MoveResultsAndLock(const rpc::Call& call);
  // Fails if the transaction is lost afterwards.
  absl::Status ReadAhead(const rpc::Call& call, const Table* table);
  // Comes before the transaction ends.
  void LetResultsGo(const rpc::Call& call);
  size_t sent_savepoints() const { return savepoints_.size() - unsent_savepoints_; }
  // Makes sure that the statement can be undone alone.
  absl::Status Guard(const rpc::Call& call);
  absl::Status FillScope(Context& context, Part part, uint64_t stamp, common::Scope* scope);
  absl::Status CheckReferences(const rpc::Call& call, uint64_t id, const Pieces& references,
                               bool deferred);
  absl::Status KeepChange(Context& context);
  absl::Status UndoChange(Context& context, absl::Status status);
  absl::Status CallSavepoint(const rpc::Call& call, common::SavepointAction action, size_t depth) {
    return CallSavepoint(call, action, depth, &id_);
  }
  absl::Status CallSavepoint(const rpc::Call& call, common::SavepointAction action, size_t depth,
                             uint64_t* id);
  absl::StatusOr<size_t> DepthOf(std::string_view savepoint) const;
  // Whether a hook must run before the commit, which therefore needs a call of its own.
  bool has_hooks() const;
  absl::Status AskToCommit() const;
  void TellOfRollback() const;
  absl::Status Lose(const absl::Status& cause);
  void End();
  void Reset();

  catalog::CatalogService& catalog_;
  Committer& committer_;
  Settings& settings_;
  SpillContext spill_;

  const Host* host_ = nullptr;
  bool read_only_ = false;
  OpenResults results_;

  State state_ = State::kNone;
  uint64_t id_ = 0;
  uint64_t generation_ = 0;
  bool lost_ = false;
  absl::Status commit_failure_;
  // It is certain that `id_` does not have the write lock.
  bool only_read_ = false;
  bool wrote_ = false;
  bool changed_schema_ = false;
  bool undid_schema_change_ = false;
  bool begun_by_savepoint_ = false;
  std::vector<std::string> savepoints_;
  // How many of them, from the top, the catalog has not heard of.
  size_t unsent_savepoints_ = 0;
  Pieces deferred_references_{spill_};

  // Of the statement that is writing.
  bool changing_ = false;
  bool opened_ = false;
  bool changed_ = false;
  bool guarded_ = false;  // By a savepoint above those in `savepoints_`.
  size_t marks_ = 0;      // Above that.
  bool reply_lost_ = false;
  Pieces statement_references_{spill_};
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_CONNECTION_TRANSACTION_H_
