#include "rpc/lane.h"

#include "base/bytes.h"
#include "rpc/encoding.h"

namespace minisql::rpc::internal {
namespace {

constexpr std::string_view kLaneName = "lane";

// "/minisql.index.IndexService/"
std::string_view ServicePath(const Method& method) {
  return method.path.substr(0, method.path.size() - method.name.size());
}

}  // namespace

std::string LanePath(const Method& method) {
  return std::string(ServicePath(method)).append(kLaneName);
}

bool IsLanePathOf(const Method& method, std::string_view path) {
  const std::string_view service = ServicePath(method);
  return path.starts_with(service) && path.substr(service.size()) == kLaneName;
}

std::string LaneRequest::Head() const {
  std::string head;
  AppendString(&head, method);
  AppendVarint(&head, id);
  AppendVarint(&head, micros ? *micros + 1 : 0);
  return head;
}

std::optional<LaneRequest> LaneRequest::Take(std::string_view* message) {
  ByteReader in(*message);
  LaneRequest request;
  uint64_t time = 0;
  if (!in.ReadString(&request.method) || !in.ReadVarint(&request.id) || !in.ReadVarint(&time))
    return std::nullopt;
  if (time != 0) request.micros = time - 1;
  *message = in.rest();
  return request;
}

std::string LaneReplyHead(const absl::Status& status) {
  std::string head(1, status.ok() ? '\0' : '\1');
  if (status.ok()) return head;
  const EncodedError error = EncodeError(status);
  for (const std::string* part : {&error.code, &error.message, &error.span})
    AppendString(&head, *part);
  if (!error.cause.empty() || !error.detail.empty()) AppendString(&head, error.cause);
  if (!error.detail.empty()) AppendString(&head, error.detail);
  return head;
}

absl::StatusOr<std::string_view> ReadLaneReply(std::string_view message) {
  ByteReader in(message);
  uint8_t kind = 0;
  if (in.ReadByte(&kind) && kind == 0) return in.rest();
  std::string_view code;
  std::string_view text;
  std::string_view span;
  if (kind == 1 && in.ReadString(&code) && in.ReadString(&text) && in.ReadString(&span)) {
    std::string_view cause;
    if (!in.ReadString(&cause)) cause = {};
    std::string_view detail;
    if (!in.ReadString(&detail)) detail = {};
    return DecodeError({std::string(code), std::string(text), std::string(span), std::string(cause),
                        std::string(detail)});
  }
  return WithDelivery(Delivery::kUnknown,
                      Error(ErrorCode::kUnavailable, "the server's reply is malformed"));
}

}  // namespace minisql::rpc::internal
