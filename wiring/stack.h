// All four modules in one process.

#ifndef MINISQL_WIRING_STACK_H_
#define MINISQL_WIRING_STACK_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "base/env.h"
#include "base/limits.h"
#include "frontend/session/service.h"
#include "rpc/interface.h"

namespace minisql {

struct StackOptions {
  // The store file, or ":memory:".
  std::string path = ":memory:";
  Env::IfMissing if_missing = Env::IfMissing::kCreate;
  // The pool's size. `frontend.work_memory_bytes` comes on top.
  size_t cache_bytes = 128 * kMiB;
  sql::FrontendOptions frontend;
  // For tests. It is given each of the four services, from the bottom up, and returns the channel
  // through which that service is to be called, or null for direct calls.
  std::function<std::unique_ptr<rpc::Channel>(rpc::Service&)> channel_to;
  // Changes no file, and refuses the write lock with kPermission. The store must exist.
  bool read_only = false;
  // Like `read_only`, and a store whose log is missing or damaged opens with what is left of it.
  bool salvage = false;
  // A checkpoint is due once the log has this many pages.
  uint32_t log_pages = 4096;
};

// Holds a store for as long as it lives.
class Stack {
 public:
  // It shares the store with other stacks, in any process, unless it has `channel_to` or tracks
  // commits. Fails with kBusy beside one who does not share. `env` must outlive the stack.
  static absl::StatusOr<std::unique_ptr<Stack>> Open(Env& env, const StackOptions& options);
  ~Stack();

  sql::SqlService& sql() { return *sql_; }
  // As Frontend::SetHost(). Requires: the frontend is called directly.
  absl::Status SetHost(uint64_t connection, Host& host);

 private:
  struct Modules;

  Stack();

  std::unique_ptr<Modules> modules_;
  sql::SqlService* sql_ = nullptr;
};

}  // namespace minisql

#endif  // MINISQL_WIRING_STACK_H_
