// What a pool needs to know of the other processes that have its store open.
//
// buffer.proto has one holder. A store that is opened in the pool's own process may have a holder
// in each of several, and this is the rest of the contract between them. It is not part of the
// proto because a reader asks at every call, and cannot afford more than a look at shared memory.

#ifndef MINISQL_BUFFER_SVC_PEERS_H_
#define MINISQL_BUFFER_SVC_PEERS_H_

#include <chrono>
#include <cstdint>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "base/error.h"
#include "buffer_svc/page.h"

namespace minisql::buffer {

// Thread-safe, unless a method says otherwise. Only LockForWriting() ever waits for a peer.
class Peers {
 public:
  struct News {
    Version newest{};
    uint32_t page_count = 0;  // Of the newest.
    Version durable{};
    // Each page that a commit wrote, oldest first.
    std::vector<std::pair<PageId, Version>> changes;
    // If false, any page may have changed.
    bool has_all_changes = false;
  };

  // If false, no version after `visible` is durable.
  virtual bool MayHaveNews(Version visible) const = 0;
  // What has been committed after `known`.
  virtual absl::StatusOr<News> CatchUp(Version known) = 0;

  // Staging, committing and checkpointing require this lock. It is for one thread at a time, and
  // waits as WriteLock::Acquire() does. It returns false if `patience` runs out, and fails with
  // kPermission if the store is read-only.
  virtual absl::StatusOr<bool> LockForWriting(std::chrono::microseconds patience,
                                              absl::FunctionRef<absl::Status()> poll) = 0;
  virtual void Unlock() = 0;

  // Has all peers' checkpoints keep a version readable. A read of any other may fail with
  // kTransactionLost, and so does this if it comes too late. These two are for one thread at a
  // time, and do not nest for one version.
  virtual absl::Status Keep(Version version) = 0;
  virtual void Drop(Version version) = 0;

 protected:
  ~Peers() = default;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_PEERS_H_
