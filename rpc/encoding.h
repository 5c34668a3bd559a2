// How messages and errors become bytes and come back, on every transport that serializes.

#ifndef MINISQL_RPC_ENCODING_H_
#define MINISQL_RPC_ENCODING_H_

#include <cstddef>
#include <string>
#include <string_view>

#include "base/error.h"
#include "base/limits.h"
#include "rpc/interface.h"

namespace minisql::rpc {

// Room for the longest statement with the largest row as a parameter.
inline constexpr size_t kMaxMessageBytes = 256 * kMiB;
// A field of two bytes can take fifty once parsed, so size alone does not bound memory.
inline constexpr size_t kMaxRequestFields = size_t{1} << 20;

// Both fail with kLimit if the message is too large.
absl::StatusOr<size_t> SerializedSize(const Message& message);
absl::StatusOr<std::string> Serialize(const Message& message);

// Fails with kInvalid or kLimit.
absl::Status ParseRequest(std::string_view bytes, Message* request);
// Fails as a lost reply does, for the call has run.
absl::Status ParseResponse(std::string_view bytes, Message* response);

// An error as it travels.
struct EncodedError {
  std::string code;  // "not_found"
  std::string message;
  std::string span;    // "OFFSET,LENGTH", or empty.
  std::string cause;   // "foreign_key", or empty. One that is not known is ignored.
  std::string detail;  // As DetailText() gives it.
};

// A message of more than `max_bytes` is cut between two characters.
EncodedError EncodeError(const absl::Status& status, size_t max_bytes = 256 * kKiB);
absl::Status DecodeError(const EncodedError& error);

// How far a failed call got on its own hop. This does not travel: to the caller's caller, the same
// error is an answer like any other.
enum class Delivery {
  kAnswered,  // The error is the service's own.
  kNotSent,   // The call has not run and never will.
  kUnknown,   // It may have run, or may still.
};

absl::Status WithDelivery(Delivery delivery, absl::Status status);
Delivery DeliveryOf(const absl::Status& status);

// "index" for IndexService, and "frontend" for SqlService.
std::string_view ModuleOf(const ServiceInfo& service);

}  // namespace minisql::rpc

#endif  // MINISQL_RPC_ENCODING_H_
