// The files that a store keeps beside itself: STORE-log, STORE-shm and STORE-attic.
//
// A name proves nothing, for it may be another store's or a link. So:
//
// 1. A side file has a *label* in its first block from the moment it has a name. The label gives
//    its kind and a random *token*, by which the store asks for it.
// 2. A name that is taken is passed over: STORE-log, then STORE-log2, and so on.
// 3. Whoever uses a side file locks the byte of it that has the store file's number. That tells a
//    store from a copy of itself that was moved into its place.
// 4. Only a labelled file that no other store uses is ever removed, or the zeros that a loss of
//    power has left of a board.

#ifndef MINISQL_BUFFER_SVC_STORE_SIDE_FILES_H_
#define MINISQL_BUFFER_SVC_STORE_SIDE_FILES_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "base/env.h"

namespace minisql::buffer {

enum class SideKind : uint32_t { kLog = 'L', kBoard = 'B', kAttic = 'A' };

struct SideFile {
  std::shared_ptr<File> file;
  std::string path;
  uint8_t number = 0;  // Of its name, from 1.
  uint64_t token = 0;
};

// Thread-safe.
class SideFiles {
 public:
  // Whether a file of the kind in question, which no other store uses, may be removed.
  using IsLeftover = absl::FunctionRef<bool(const SideFile&)>;

  // That of a label, of which 32 bytes are enough.
  static uint64_t TokenIn(const char* label);
  static bool Always(const SideFile&) { return true; }

  // `store` must outlive it.
  SideFiles(Env& env, std::string store_path, const File& store)
      : env_(env), store_path_(std::move(store_path)), store_(store) {}

  std::string PathOf(SideKind kind, uint8_t number) const;

  // Nothing if there is no such file. Fails with kBusy if another store uses it.
  absl::StatusOr<std::optional<SideFile>> Find(SideKind kind, uint64_t token) const;
  // Makes a file of a label and `more_blocks` of zeros, under the first name that is free or has a
  // leftover. A log is durable afterwards, with its name.
  absl::StatusOr<SideFile> Create(SideKind kind, uint64_t token, uint32_t more_blocks,
                                  IsLeftover is_leftover) const;
  // Removes the leftovers before the first free name.
  void Sweep(SideKind kind, IsLeftover is_leftover) const;
  // Does nothing if its name has passed to another file. What cannot be removed becomes a leftover.
  bool Remove(const SideFile& side) const;

  // Returns whether another process has the log open and could checkpoint it. This one no longer
  // counts as such, so that of two who close at once, one finds that it is the last.
  static bool LeaveToPeer(const SideFile& log);

  // STORE-log, wherever a link of that name leads, unless it is known to be no log of format 1.
  absl::StatusOr<std::optional<SideFile>> FindUnlabelledLog() const;

 private:
  enum class Name { kFree, kTaken };

  // Fails with kExists for what is no side file of that kind.
  absl::StatusOr<SideFile> Examine(SideKind kind, uint8_t number) const;
  absl::StatusOr<Name> ClearName(SideKind kind, uint8_t number, IsLeftover is_leftover) const;
  absl::StatusOr<bool> IsUsedByAnother(File& file) const;
  absl::Status Claim(SideKind kind, const SideFile& side) const;

  Env& env_;
  const std::string store_path_;
  const File& store_;
};

}  // namespace minisql::buffer

#endif  // MINISQL_BUFFER_SVC_STORE_SIDE_FILES_H_
