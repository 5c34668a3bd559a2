#ifndef MINISQL_BASE_MEMORY_ENV_H_
#define MINISQL_BASE_MEMORY_ENV_H_

#include <memory>

#include "base/env.h"

namespace minisql {

// An Env whose named files live in memory, for as long as it does. Temporary files, time and
// randomness are those of `base`, which must outlive it.
std::unique_ptr<Env> NewMemoryEnv(Env& base = Env::Posix());
// The same, but each named file is a temporary file of `base`, which is never synced.
std::unique_ptr<Env> NewScratchEnv(Env& base);

}  // namespace minisql

#endif  // MINISQL_BASE_MEMORY_ENV_H_
