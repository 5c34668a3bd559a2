// What the two ends of the gRPC transport share. Only they include this, and with it gRPC.
//
// Any gRPC client can call a server. It finds an error's code, span and cause in the trailers
// below. Our own clients add headers, which make cancellation and deadlines as exact as in a direct
// call: the caller asks the service to stop and waits to hear what became of the call, where gRPC's
// own cancellation would hang up and leave that open.

#ifndef MINISQL_RPC_GRPC_COMMON_H_
#define MINISQL_RPC_GRPC_COMMON_H_

#include <grpc/grpc.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/slice.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <string_view>

#include "absl/synchronization/mutex.h"
#include "base/env.h"
#include "rpc/encoding.h"

namespace minisql::rpc::internal {

// Headers.
inline constexpr char kSecretHeader[] = "authorization";
inline constexpr std::string_view kSecretPrefix = "Bearer ";
// A MessageId, in decimal.
inline constexpr char kIdHeader[] = "minisql-id";
// The microseconds that the call has. gRPC's own deadline is later, to leave time for the reply.
inline constexpr char kTimeHeader[] = "minisql-micros";
// Makes this no call of its method, but a request to cancel the call that has this MessageId.
inline constexpr char kCancelHeader[] = "minisql-cancel";

// Trailers.
inline constexpr char kCodeTrailer[] = "minisql-code";
inline constexpr char kSpanTrailer[] = "minisql-span";
inline constexpr char kCauseTrailer[] = "minisql-cause";
inline constexpr char kDetailTrailer[] = "minisql-detail-bin";

// A message may have the head of lane.h too.
inline constexpr int kMaxReceivedBytes = kMaxMessageBytes + kKiB;

// How often either end looks for a cancellation.
inline constexpr int64_t kTickMicros = 50'000;

inline int64_t Now() { return Env::Posix().MonotonicMicros(); }

// Starts gRPC for the rest of the process's life: its shutdown would race with exit().
inline void StartGrpc() {
  [[maybe_unused]] static const bool started = [] {
    // Debian builds Abseil with this aid to debugging on, and gRPC takes many locks in a call.
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    grpc_init();
    return true;
  }();
}

// Empty if there is none.
inline std::string_view Lookup(const std::multimap<grpc::string_ref, grpc::string_ref>& metadata,
                               const char* name) {
  const auto found = metadata.find(name);
  if (found == metadata.end()) return {};
  return {found->second.data(), found->second.size()};
}

inline grpc::ByteBuffer EmptyBuffer() {
  const grpc::Slice nothing;
  return {&nothing, 1};
}

inline absl::Status SerializeTo(const Message& message, grpc::ByteBuffer* buffer,
                                std::string_view head = {}) {
  ASSIGN_OR_RETURN(const size_t size, SerializedSize(message));
  grpc_slice bytes = grpc_slice_malloc(head.size() + size);
  message.SerializeWithCachedSizesToArray(
      std::copy(head.begin(), head.end(), GRPC_SLICE_START_PTR(bytes)));
  const grpc::Slice slice(bytes, grpc::Slice::STEAL_REF);
  grpc::ByteBuffer(&slice, 1).Swap(buffer);
  return absl::OkStatus();
}

// The bytes of `buffer` in one piece, which `storage` keeps alive.
inline std::string_view Flatten(const grpc::ByteBuffer& buffer, grpc::Slice* storage) {
  if (buffer.Length() == 0) return {};
  if (!buffer.TrySingleSlice(storage).ok()) buffer.DumpToSingleSlice(storage).IgnoreError();
  return {reinterpret_cast<const char*>(storage->begin()), storage->size()};
}

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_GRPC_COMMON_H_
