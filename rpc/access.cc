#include "rpc/access.h"

#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "absl/strings/ascii.h"
#include "base/limits.h"

namespace minisql::rpc {
namespace {

constexpr size_t kMaxSecretBytes = 1024;

absl::StatusOr<std::string> ReadFile(const std::string& path) {
  if (path.empty()) return "";
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string content(kMiB, '\0');
  if (file != nullptr) content.resize(std::fread(content.data(), 1, content.size(), file.get()));
  if (file == nullptr || std::ferror(file.get()) != 0) {
    return Error(ErrorCode::kIo, "cannot read {}: {}", path,
                 std::generic_category().message(errno));
  }
  if (content.size() == kMiB) return Error(ErrorCode::kLimit, "{} is too large", path);
  return content;
}

absl::Status CheckPemFiles(const Credentials& credentials) {
  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> tls(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  // Or OpenSSL would ask on the terminal for the passphrase of an encrypted key.
  SSL_CTX_set_default_passwd_cb(tls.get(), [](char*, int, int, void*) { return 0; });
  const auto& [certificate, key, authorities, secret] = credentials;
  if (!authorities.empty() && SSL_CTX_load_verify_file(tls.get(), authorities.c_str()) != 1) {
    return Error(ErrorCode::kInvalid, "{} holds no certificate in PEM form", authorities);
  }
  if (certificate.empty()) return absl::OkStatus();
  if (SSL_CTX_use_certificate_chain_file(tls.get(), certificate.c_str()) != 1) {
    return Error(ErrorCode::kInvalid, "{} holds no usable certificate in PEM form", certificate);
  }
  if (SSL_CTX_use_PrivateKey_file(tls.get(), key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(tls.get()) != 1) {
    return Error(ErrorCode::kInvalid, "{} does not hold the unencrypted key of {}", key,
                 certificate);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckMayListen(const Address& address, const Credentials& credentials, Guard guard) {
  if (address.is_unix()) return absl::OkStatus();
  const bool tls = !credentials.certificate.empty();
  if (!tls && !address.is_local()) {
    return Error(ErrorCode::kPermission,
                 "{} is not a loopback address, so it requires TLS; give --tls-cert and --tls-key",
                 address.HostAndPort());
  }
  if (!tls && !credentials.authorities.empty()) {
    return Error(ErrorCode::kPermission,
                 "clients' certificates require TLS; give --tls-cert and --tls-key");
  }
  if (guard == Guard::kNone && credentials.secret.empty() && credentials.authorities.empty()) {
    return Error(ErrorCode::kPermission,
                 "this service has no login, so over TCP it requires a shared secret "
                 "(--secret-file or MINISQL_SECRET) or clients' certificates (--tls-client-ca)");
  }
  return absl::OkStatus();
}

bool ClientUsesTls(const Address& address, const Credentials& credentials) {
  return !address.is_unix() && (!address.is_local() || !credentials.authorities.empty());
}

absl::StatusOr<Pems> LoadCredentials(const Credentials& credentials) {
  const std::string& secret = credentials.secret;
  if (secret.size() > kMaxSecretBytes ||
      !std::all_of(secret.begin(), secret.end(), absl::ascii_isgraph)) {
    return Error(ErrorCode::kInvalid,
                 "a shared secret is at most {} printable ASCII characters, with no space",
                 kMaxSecretBytes);
  }
  if (credentials.certificate.empty() != credentials.key.empty()) {
    return Error(ErrorCode::kInvalid, "a TLS certificate and its key must be given together");
  }
  Pems pems;
  if (credentials.certificate.empty() && credentials.authorities.empty()) return pems;
  ASSIGN_OR_RETURN(pems.certificate, ReadFile(credentials.certificate));
  ASSIGN_OR_RETURN(pems.key, ReadFile(credentials.key));
  ASSIGN_OR_RETURN(pems.authorities, ReadFile(credentials.authorities));
  const absl::Status status = CheckPemFiles(credentials);
  ERR_clear_error();
  RETURN_IF_ERROR(status);
  return pems;
}

absl::StatusOr<std::string> ReadSecret(const std::string& path) {
  ASSIGN_OR_RETURN(std::string secret, ReadFile(path));
  absl::StripAsciiWhitespace(&secret);
  if (secret.empty()) return Error(ErrorCode::kInvalid, "{} holds no secret", path);
  return secret;
}

bool SameSecret(std::string_view expected, std::string_view given) {
  return expected.size() == given.size() &&
         CRYPTO_memcmp(expected.data(), given.data(), given.size()) == 0;
}

}  // namespace minisql::rpc
