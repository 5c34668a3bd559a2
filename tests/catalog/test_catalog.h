#ifndef MINISQL_TESTS_CATALOG_TEST_CATALOG_H_
#define MINISQL_TESTS_CATALOG_TEST_CATALOG_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/sim/simulated_env.h"
#include "base/value.h"
#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "index_svc/service.h"
#include "rpc/wire_channel.h"

namespace minisql::catalog {

// Aborts if `text` is not a message in protobuf's text format.
void ParseText(const std::string& text, rpc::Message* message);

template <typename Message>
Message FromText(const std::string& text) {
  Message message;
  ParseText(text, &message);
  return message;
}

// From literals such as "7, 2.5, 'Ann', x'bytes', NULL" to the row encoding, and back. A literal
// has no comma or quote within it.
std::string Pack(std::string_view literals);
std::string Unpack(std::string_view packed);

// A catalog over an index and a store on a simulated disk. It sorts in little memory, and hashes
// cheaply.
class TestCatalog {
 public:
  absl::Status Open();
  // Replaces the catalog service by one that has nothing cached.
  absl::Status Restart();

  Env& env() { return env_; }
  CatalogService& service() { return *catalog_; }
  index::IndexService& index() { return *index_; }
  // What lies between the catalog and the index.
  rpc::WireChannel& wire() { return wire_; }

  // The calls below run in `transaction`, or by themselves if that is zero, and carry `stamp`.
  uint64_t transaction = 0;
  uint64_t stamp = 0;

  absl::Status Begin();
  absl::Status End(bool commit);
  // Changes the database main, and updates `stamp`.
  absl::Status Change(ChangeSchemaRequest request);
  // Updates `stamp` too.
  absl::StatusOr<Table> Describe(const std::string& table);
  absl::StatusOr<WriteResponse> Write(WriteRequest request);
  // The rows of all batches.
  absl::StatusOr<std::string> Scan(ScanRequest request);
  absl::StatusOr<std::vector<std::string>> Backup();
  absl::Status Restore(const std::vector<std::string>& chunks);
  // Fails with kCorrupt, and the first problem, unless the store is sound.
  absl::Status Check();

 private:
  template <typename Request>
  void SetScope(Request& request) const {
    request.mutable_scope()->set_transaction(transaction);
    request.mutable_scope()->set_stamp(stamp);
  }

  sim::SimulatedEnv env_{1};
  std::unique_ptr<buffer::BufferService> store_;
  std::unique_ptr<index::IndexService> index_;
  rpc::WireChannel wire_{env_};
  index::IndexServiceStub stub_{wire_};
  std::unique_ptr<CatalogService> catalog_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_TESTS_CATALOG_TEST_CATALOG_H_
