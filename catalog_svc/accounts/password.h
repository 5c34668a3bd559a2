#ifndef MINISQL_CATALOG_SVC_ACCOUNTS_PASSWORD_H_
#define MINISQL_CATALOG_SVC_ACCOUNTS_PASSWORD_H_

#include <cstddef>
#include <semaphore>
#include <string>
#include <string_view>

#include "base/env.h"

namespace minisql::catalog {

// Makes and tests Argon2id hashes, in the usual text form: "$argon2id$v=19$m=...". Thread-safe.
class PasswordHasher {
 public:
  // At most `max_concurrent` hashes are worked on at once, since each takes `bytes` of memory.
  PasswordHasher(Env& env, size_t bytes, int passes, int max_concurrent)
      : env_(env), bytes_(bytes), passes_(passes), turns_(max_concurrent) {}

  absl::StatusOr<std::string> Hash(std::string_view password);

  // A hash that is damaged matches nothing, and takes as long as a new one to say so.
  bool Matches(const std::string& hash, std::string_view password);

  // Whether it has the form, and costs that no login could be made to choke on.
  static bool IsHash(const std::string& hash);

 private:
  Env& env_;
  const size_t bytes_;
  const int passes_;
  std::counting_semaphore<> turns_;
};

}  // namespace minisql::catalog

#endif  // MINISQL_CATALOG_SVC_ACCOUNTS_PASSWORD_H_
