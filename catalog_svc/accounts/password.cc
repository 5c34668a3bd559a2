#include "catalog_svc/accounts/password.h"

#include <sodium.h>

#include <array>
#include <charconv>
#include <span>

#include "base/bytes.h"
#include "base/fork.h"
#include "base/limits.h"

namespace minisql::catalog {
namespace {

constexpr size_t kMaxHashKiB = 256 * kKiB;
constexpr size_t kMaxPasses = 16;

// Picks the fastest code for this processor. It runs only once a password is met, to keep start-up
// short.
bool StartSodium() {
  return MadeOnce([] { return sodium_init() >= 0; });
}

std::string Base64(std::span<const unsigned char> bytes) {
  std::array<char, 64> text;
  return sodium_bin2base64(text.data(), text.size(), bytes.data(), bytes.size(),
                           sodium_base64_VARIANT_ORIGINAL_NO_PADDING);
}

// Removes `label` and a number of at most `most` from the start of `text`.
bool TakeCost(std::string_view* text, std::string_view label, size_t most) {
  if (!text->starts_with(label)) return false;
  size_t cost = 0;
  const char* const end = text->data() + text->size();
  const auto [rest, error] = std::from_chars(text->data() + label.size(), end, cost);
  *text = {rest, end};
  return error == std::errc() && cost <= most;
}

}  // namespace

absl::StatusOr<std::string> PasswordHasher::Hash(std::string_view password) {
  // crypto_pwhash_str() would draw the salt itself, past the Env.
  std::array<unsigned char, crypto_pwhash_argon2id_SALTBYTES> salt;
  for (size_t i = 0; i < salt.size(); i += 8)
    Store(reinterpret_cast<char*>(&salt[i]), env_.Random());
  std::array<unsigned char, 32> digest;
  turns_.acquire();
  const bool hashed = StartSodium() && crypto_pwhash(digest.data(), digest.size(),
                                                     password.empty() ? "" : password.data(),
                                                     password.size(), salt.data(), passes_, bytes_,
                                                     crypto_pwhash_ALG_ARGON2ID13) == 0;
  turns_.release();
  if (!hashed) return Error(ErrorCode::kLimit, "there is not enough memory to hash a password");
  return fmt::format("$argon2id$v=19$m={},t={},p=1${}${}", bytes_ / kKiB, passes_, Base64(salt),
                     Base64(digest));
}

bool PasswordHasher::Matches(const std::string& hash, std::string_view password) {
  if (!IsHash(hash)) {
    Hash(password).IgnoreError();
    return false;
  }
  turns_.acquire();
  const bool matches = StartSodium() && crypto_pwhash_str_verify(
                                            hash.c_str(), password.empty() ? "" : password.data(),
                                            password.size()) == 0;
  turns_.release();
  return matches;
}

bool PasswordHasher::IsHash(const std::string& hash) {
  std::string_view text = hash;
  return hash.size() < crypto_pwhash_STRBYTES &&
         TakeCost(&text, "$argon2id$v=19$m=", kMaxHashKiB) && TakeCost(&text, ",t=", kMaxPasses) &&
         text.starts_with(",p=1$");
}

}  // namespace minisql::catalog
