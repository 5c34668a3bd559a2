#ifndef MINISQL_CLIENTS_API_SHARED_ENDPOINT_H_
#define MINISQL_CLIENTS_API_SHARED_ENDPOINT_H_

#include <memory>
#include <string>

#include "wiring/connect.h"

namespace minisql {

// wiring::Connect(), except that a store which this process has open is shared, under whatever name
// it is asked for. It is closed when its last user lets go. One who only reads may be given a store
// that others write to, but not the other way round. Thread-safe.
absl::StatusOr<std::shared_ptr<wiring::Endpoint>> ConnectShared(
    const std::string& target, const wiring::ConnectOptions& options);

// A store in memory that all who ask for `name` share, for as long as one of them has it.
absl::StatusOr<std::shared_ptr<wiring::Endpoint>> ConnectToNamedMemory(
    const std::string& name, const wiring::ConnectOptions& options);

}  // namespace minisql

#endif  // MINISQL_CLIENTS_API_SHARED_ENDPOINT_H_
