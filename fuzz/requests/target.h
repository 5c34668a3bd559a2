#ifndef MINISQL_FUZZ_REQUESTS_TARGET_H_
#define MINISQL_FUZZ_REQUESTS_TARGET_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/error.h"
#include "fuzz/requests/mutator.h"
#include "rpc/interface.h"

namespace minisql::fuzz {

// A request that makes sense, in protobuf's text format and with Memory's markers.
struct Sample {
  std::string_view method;
  const char* request;
};

// One of the four services with some data in it, and the means to judge it.
class Target {
 public:
  // All that a client could read.
  struct Snapshot {
    // Empty if even a call that fails may commit earlier ones.
    std::string committed;
    // What the latest transaction sees. Empty if there is none.
    std::string in_transaction;
  };

  virtual ~Target() = default;

  virtual absl::Status Open() = 0;
  virtual rpc::Service& service() = 0;
  virtual std::span<const Sample> samples() const = 0;

  // Hears of each call that has succeeded.
  virtual void Succeeded(const rpc::Message& /*request*/, const rpc::Message& response) {
    memory.Learn(response);
  }
  virtual absl::StatusOr<Snapshot> Look() {
    ASSIGN_OR_RETURN(const std::string committed, Dump(0));
    const uint64_t transaction = memory.numbers["transaction"];
    absl::StatusOr<std::string> open = transaction == 0 ? "" : Dump(transaction);
    if (CodeOf(open.status()) == ErrorCode::kTransactionLost) {
      memory.numbers["transaction"] = 0;
      open = "";
    }
    RETURN_IF_ERROR(open.status());
    return Snapshot{committed, *open};
  }
  // All that a transaction sees or, for zero, that is committed. Fails unless it is sound.
  virtual absl::StatusOr<std::string> Dump(uint64_t transaction) = 0;
  // Ends the run: fails unless the store is sound, also after a restart where there can be one.
  virtual absl::Status Check() = 0;

  Memory memory;
};

std::unique_ptr<Target> NewBufferTarget();
std::unique_ptr<Target> NewIndexTarget();
std::unique_ptr<Target> NewCatalogTarget();
std::unique_ptr<Target> NewSqlTarget();

}  // namespace minisql::fuzz

#endif  // MINISQL_FUZZ_REQUESTS_TARGET_H_
