#include "rpc/encoding.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <charconv>
#include <utility>

#include "absl/strings/cord.h"
#include "base/error_detail.h"

namespace minisql::rpc {
namespace {

constexpr char kDeliveryPayload[] = "minisql/delivery";
constexpr std::string_view kForeignKeyCause = "foreign_key";
constexpr size_t kMaxDetailBytes = kKiB;

bool HasTooManyFields(std::string_view bytes) {
  if (bytes.size() <= 2 * kMaxRequestFields) return false;
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const uint8_t*>(bytes.data()),
                                            static_cast<int>(bytes.size()));
  for (size_t count = 0; count <= kMaxRequestFields; ++count) {
    const uint32_t tag = in.ReadTag();
    if (tag == 0 || !google::protobuf::internal::WireFormatLite::SkipField(&in, tag)) return false;
  }
  return true;
}

absl::Status CheckSize(size_t size) {
  if (size <= kMaxMessageBytes) return absl::OkStatus();
  return Error(ErrorCode::kLimit, "a message of {} bytes is past the limit of {} MiB", size,
               kMaxMessageBytes / kMiB);
}

bool Parse(std::string_view bytes, Message* message) {
  return message->ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

}  // namespace

absl::StatusOr<size_t> SerializedSize(const Message& message) {
  const size_t size = message.ByteSizeLong();
  RETURN_IF_ERROR(CheckSize(size));
  return size;
}

absl::StatusOr<std::string> Serialize(const Message& message) {
  RETURN_IF_ERROR(SerializedSize(message).status());
  return message.SerializeAsString();
}

absl::Status ParseRequest(std::string_view bytes, Message* request) {
  RETURN_IF_ERROR(CheckSize(bytes.size()));
  if (HasTooManyFields(bytes)) {
    return Error(ErrorCode::kLimit, "a request has at most {} fields", kMaxRequestFields);
  }
  if (Parse(bytes, request)) return absl::OkStatus();
  return Error(ErrorCode::kInvalid, "the request is no valid {}, or has text that is not UTF-8",
               request->GetTypeName());
}

absl::Status ParseResponse(std::string_view bytes, Message* response) {
  if (Parse(bytes, response)) return absl::OkStatus();
  // It does not name the type, since a client must not use reflection: see descriptors.h.
  return WithDelivery(Delivery::kUnknown, Error(ErrorCode::kUnavailable, "the reply is malformed"));
}

EncodedError EncodeError(const absl::Status& status, size_t max_bytes) {
  EncodedError error{.code = std::string(NameOf(CodeOf(status)))};
  const std::string_view message = MessageOf(status);
  if (message.size() <= max_bytes) {
    error.message = message;
  } else {
    size_t end = max_bytes;
    while (end > 0 && (message[end] & 0xc0) == 0x80) --end;
    error.message = fmt::format("{}...", message.substr(0, end));
  }
  if (const auto span = SpanOf(status))
    error.span = fmt::format("{},{}", span->offset, span->length);
  if (IsFromForeignKey(status)) error.cause = kForeignKeyCause;
  if (std::string detail = DetailText(status); detail.size() <= kMaxDetailBytes)
    error.detail = std::move(detail);
  return error;
}

absl::Status DecodeError(const EncodedError& error) {
  const ErrorCode code = ErrorCodeNamed(error.code);
  absl::Status status =
      Error(code == ErrorCode::kOk ? ErrorCode::kInternal : code, "{}", error.message);
  if (error.cause == kForeignKeyCause) status = FromForeignKey(std::move(status));
  status = WithDetailText(error.detail, std::move(status));
  Span span;
  const char* end = error.span.data() + error.span.size();
  const auto first = std::from_chars(error.span.data(), end, span.offset);
  if (first.ec != std::errc() || first.ptr == end) return status;
  const auto second = std::from_chars(first.ptr + 1, end, span.length);
  const bool plausible = span.offset <= kMaxMessageBytes && span.length <= kMaxMessageBytes;
  return second.ec == std::errc() && plausible ? At(span, std::move(status)) : status;
}

absl::Status WithDelivery(Delivery delivery, absl::Status status) {
  const char byte = static_cast<char>(delivery);
  status.SetPayload(kDeliveryPayload, absl::Cord(absl::string_view(&byte, 1)));
  return status;
}

Delivery DeliveryOf(const absl::Status& status) {
  const auto payload = status.GetPayload(kDeliveryPayload);
  return payload ? static_cast<Delivery>((*payload)[0]) : Delivery::kAnswered;
}

std::string_view ModuleOf(const ServiceInfo& service) {
  const std::string_view package = service.name.substr(0, service.name.rfind('.'));
  const std::string_view module = package.substr(package.rfind('.') + 1);
  return module == "sql" ? "frontend" : module;
}

}  // namespace minisql::rpc
