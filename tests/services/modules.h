// The modules below the frontend, joined directly, for tests that put a transport above one of
// them.

#ifndef MINISQL_TESTS_SERVICES_MODULES_H_
#define MINISQL_TESTS_SERVICES_MODULES_H_

#include <memory>

#include "buffer_svc/service.h"
#include "catalog_svc/service.h"
#include "index_svc/service.h"

namespace minisql::testing {

struct WithBuffer {
  const std::unique_ptr<buffer::BufferService> buffer =
      buffer::OpenService(Env::Posix(), {.path = ":memory:"}).value();
};

struct WithIndex : WithBuffer {
  const std::unique_ptr<index::IndexService> index =
      index::OpenService(Env::Posix(), *buffer, {}).value();
};

struct WithCatalog : WithIndex {
  const std::unique_ptr<catalog::CatalogService> catalog =
      catalog::OpenService(Env::Posix(), *index, {.hash_bytes = 8 * kKiB, .hash_passes = 1})
          .value();
};

}  // namespace minisql::testing

#endif  // MINISQL_TESTS_SERVICES_MODULES_H_
