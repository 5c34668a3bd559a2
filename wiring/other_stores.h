#ifndef MINISQL_WIRING_OTHER_STORES_H_
#define MINISQL_WIRING_OTHER_STORES_H_

#include "base/env.h"
#include "frontend/transaction/other_stores.h"

namespace minisql {

// Those that a frontend in this process may open. With `in_files`, its statements may name new
// files, which only an embedded one's should. `env` must outlive them.
OtherStores OtherStoresOf(Env& env, bool in_files);

}  // namespace minisql

#endif  // MINISQL_WIRING_OTHER_STORES_H_
