// A process's place in the *group*: those who have one store file open and share its board.
//
// 1. Who is in the group, and which board it has, is told by locks on the store file alone. So
//    there is one group, whatever happens to names, and a death needs no cleaning up.
// 2. Only members change the store. While there is no group, the files are at rest.
// 3. Nothing here waits. Who can neither join nor found a group stays *outside*, and can read all
//    the same: a reader in a read-only folder, on a full disk, or behind a founder that is stopped.

#ifndef MINISQL_BUFFER_SVC_STORE_MEMBERSHIP_H_
#define MINISQL_BUFFER_SVC_STORE_MEMBERSHIP_H_

#include <atomic>
#include <memory>

#include "absl/functional/function_ref.h"
#include "base/env.h"
#include "buffer_svc/store/board.h"
#include "buffer_svc/store/side_files.h"

namespace minisql::buffer {

// Takes a shared lock that only a foreign program can be in the way of. Fails with kBusy if one is.
absl::Status ShareLock(File& store, LockRange range);

// board() is thread-safe, and so are the other const methods once that is not null.
class Membership {
 public:
  // Both must outlive it.
  Membership(Env& env, File& store, const SideFiles& side_files)
      : env_(env), store_(store), side_files_(side_files) {}
  // Leaves the group. The last to do so removes the board.
  ~Membership();

  // For a store that is this process's alone.
  void KeepToItself(absl::FunctionRef<void(Board&)> fill);
  // Returns false if there is a group already, or another is founding it. `prepare` runs while
  // nobody else can, and then `fill` is given the new board. Requires: the store is writable.
  absl::StatusOr<bool> Found(absl::FunctionRef<absl::Status()> prepare,
                             absl::FunctionRef<void(Board&)> fill);
  // Returns false if at some moment of the call there was no group.
  absl::StatusOr<bool> Join();

  // Null while outside. Afterwards it never changes.
  Board* board() const { return board_.load(std::memory_order_acquire); }
  // Whether it may change the board and the store. Others in the group only watch.
  bool is_member() const { return board() != nullptr && is_member_; }
  SharedMemory& memory() const { return *memory_; }

  // Stops counting as a member, and tells whether none is left. Of those who do this at once, at
  // least one is told so.
  bool ResignAsLast();

 private:
  absl::Status Enter(SideFile file, absl::FunctionRef<void(Board&)> fill);
  absl::StatusOr<bool> JoinBehindGate();

  Env& env_;
  File& store_;
  const SideFiles& side_files_;
  SideFile file_;
  std::unique_ptr<SharedMemory> memory_;
  std::unique_ptr<Board> own_board_;
  bool is_member_ = false;
  std::atomic<Board*> board_ = nullptr;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_MEMBERSHIP_H_
