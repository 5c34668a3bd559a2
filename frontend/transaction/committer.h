#ifndef MINISQL_FRONTEND_TRANSACTION_COMMITTER_H_
#define MINISQL_FRONTEND_TRANSACTION_COMMITTER_H_

#include <cstdint>

#include "base/env.h"
#include "base/error.h"
#include "proto/catalog.rpc.h"

namespace minisql {

// Whether a call that failed so may have run all the same.
bool InDoubt(const absl::Status& status);

// Ends a connection's transactions in the catalog, and finds out what became of a commit whose
// reply was lost.
class Committer {
 public:
  // With `track`, it makes up an id for each commit that the client has not named.
  Committer(Env& env, catalog::CatalogService& catalog, bool track, int64_t patience_micros)
      : env_(env), catalog_(catalog), track_(track), patience_micros_(patience_micros) {}

  // Takes the client's id, or none, for the next commit.
  void Expect(const common::CommitId& id) {
    time_ = id.time();
    nonce_ = id.nonce();
  }
  // Forgets that id: a commit has used it.
  void Spend() { nonce_ = 0; }

  // Gives its id to a scope that commits, and takes any from one that does not.
  void Name(bool commits, common::Scope* scope);
  // For a call that failed with `status`. Succeeds if it has committed all the same.
  absl::Status Resolve(const common::Scope& scope, absl::Status status);

  // Both end the transaction. If the catalog cannot be reached, it expires there. `snapshot`, if
  // given, is set to a transaction that reads what was committed, or to zero if there can be none.
  absl::Status Commit(const rpc::Call& call, uint64_t transaction, uint64_t* snapshot = nullptr);
  void Rollback(uint64_t transaction);

 private:
  Env& env_;
  catalog::CatalogService& catalog_;
  const bool track_;
  const int64_t patience_micros_;
  uint64_t time_ = 0;
  uint64_t nonce_ = 0;
};

}  // namespace minisql

#endif  // MINISQL_FRONTEND_TRANSACTION_COMMITTER_H_
