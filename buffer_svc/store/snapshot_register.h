// Tells checkpoints in other processes which versions this one still reads.
//
// A version is entered in the process's row of the board, which costs no system call. If the row is
// full, or the process has none or may not write there, it locks a byte of the store file. Either
// way the entry ends with the process: a row counts only while its owner holds the row's lock.
//
// The row also has the process's *mark*: a count that it raises whenever it learns of a later state
// of the store, and of which it keeps a copy. Nobody else writes there. So a board that was put
// back from before that state lacks the mark, whatever others have committed since.

#ifndef MINISQL_BUFFER_SVC_STORE_SNAPSHOT_REGISTER_H_
#define MINISQL_BUFFER_SVC_STORE_SNAPSHOT_REGISTER_H_

#include <atomic>
#include <cstdint>
#include <vector>

#include "base/env.h"
#include "buffer_svc/store/membership.h"

namespace minisql::buffer {

class SnapshotRegister {
 public:
  SnapshotRegister(File& store, const Membership& membership)
      : store_(store), membership_(membership) {}

  // These two are for one thread at a time, which may be another than that of the next two.
  // Only the first call looks for a row. Requires: the process is a member.
  void ClaimRow(Env& env);
  // Does not bring back a mark that is lost.
  void RaiseMark();

  // These are for one thread at a time. A version is entered at most once.
  absl::Status Enter(Version version);
  void Erase(Version version);

  // Adds the versions before `newest` that other processes have entered. Thread-safe.
  absl::Status Collect(Version newest, std::vector<Version>* versions) const;
  // A process without a row cannot tell, and gets false. Thread-safe.
  bool HasLostMark() const;

 private:
  File& store_;
  const Membership& membership_;
  std::atomic<Board::Row*> row_ = nullptr;
  std::atomic<uint64_t> mark_ = 0;
  bool has_sought_row_ = false;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_SNAPSHOT_REGISTER_H_
