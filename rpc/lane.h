// A *lane* is an open gRPC stream that carries unary calls, one after the other. Much of what a
// unary call costs is making and ending its stream, so our clients use lanes for calls that follow
// each other closely. A server that has none answers UNIMPLEMENTED, and gets plain calls.
//
// Each message is a head and then the serialized request or response:
//
//   request   the method's name as a string; its MessageId as a varint; the microseconds that the
//             call has, plus 1, as a varint, or 0 for no limit
//   reply     the byte 0; or the byte 1 and an EncodedError's strings, with no response. The
//             last two are left out if empty, and earlier releases do not read them.

#ifndef MINISQL_RPC_LANE_H_
#define MINISQL_RPC_LANE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/error.h"
#include "rpc/interface.h"

namespace minisql::rpc::internal {

// The path of the lanes that carry this method: "/minisql.index.IndexService/lane".
std::string LanePath(const Method& method);
// Whether `path` is that, without building it.
bool IsLanePathOf(const Method& method, std::string_view path);

// A client leaves a lane that has been idle for the first, and a server closes it after the second.
inline constexpr int64_t kLaneReuseMicros = 50'000;
inline constexpr int64_t kLaneIdleMicros = 10'000'000;

struct LaneRequest {
  std::string Head() const;
  // Takes the head off `*message`. Gives nothing if it is malformed.
  static std::optional<LaneRequest> Take(std::string_view* message);

  std::string_view method;
  uint64_t id = 0;
  std::optional<uint64_t> micros;
};

std::string LaneReplyHead(const absl::Status& status);
// Gives the serialized response, or the error.
absl::StatusOr<std::string_view> ReadLaneReply(std::string_view message);

}  // namespace minisql::rpc::internal

#endif  // MINISQL_RPC_LANE_H_
