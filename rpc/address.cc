#include "rpc/address.h"

#include <arpa/inet.h>
#include <sys/un.h>

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"

namespace minisql::rpc {
namespace {

absl::StatusOr<Address> ParseUnix(std::string_view path) {
  if (path.starts_with("///")) path.remove_prefix(2);  // gRPC's other spelling.
  if (path.empty() || path.find('\0') != std::string_view::npos) {
    return Error(ErrorCode::kInvalid, "unix: must be followed by the path of a socket");
  }
  constexpr size_t kMaxBytes = sizeof(sockaddr_un::sun_path) - 1;
  if (path.size() > kMaxBytes) {
    return Error(ErrorCode::kLimit, "the path of a socket has at most {} bytes: {}", kMaxBytes,
                 path);
  }
  return Address{.path = std::string(path)};
}

bool IsHostName(std::string_view host) {
  return !host.empty() && std::all_of(host.begin(), host.end(), [](char c) {
    return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
  });
}

}  // namespace

absl::StatusOr<Address> Address::Parse(std::string_view text) {
  if (text.starts_with(kUnixPrefix)) return ParseUnix(text.substr(kUnixPrefix.size()));
  std::string_view rest = text.substr(text.starts_with(kTcpPrefix) ? kTcpPrefix.size() : 0);
  if (rest.ends_with('/')) rest.remove_suffix(1);
  if (const size_t colon = rest.rfind(':'); colon != std::string_view::npos) {
    Address address{.host = absl::AsciiStrToLower(std::string(rest.substr(0, colon)))};
    bool valid = IsHostName(address.host);
    if (address.host.starts_with('[') && address.host.ends_with(']')) {
      address.host = address.host.substr(1, address.host.size() - 2);
      in6_addr ignored = {};
      valid = inet_pton(AF_INET6, address.host.c_str(), &ignored) == 1;
    }
    const char* end = rest.data() + rest.size();
    const auto number = std::from_chars(rest.data() + colon + 1, end, address.port);
    if (valid && number.ec == std::errc() && number.ptr == end) return address;
  }
  return Error(ErrorCode::kInvalid, "\"{}\" is no address; write grpc://HOST:PORT or unix:PATH",
               text);
}

bool Address::is_local() const {
  if (is_unix()) return true;
  const std::string numeric = NumericHost();
  if (in_addr v4 = {}; inet_pton(AF_INET, numeric.c_str(), &v4) == 1) {
    return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  }
  in6_addr v6 = {};
  return inet_pton(AF_INET6, numeric.c_str(), &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
}

std::string Address::NumericHost() const { return host == "localhost" ? "127.0.0.1" : host; }

std::string Address::HostAndPort() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

std::string Address::ToString() const {
  return is_unix() ? std::string(kUnixPrefix) + path : std::string(kTcpPrefix) + HostAndPort();
}

}  // namespace minisql::rpc
