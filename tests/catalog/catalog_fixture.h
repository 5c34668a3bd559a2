// What the catalog's tests share. Requests are written in protobuf's text format.

#ifndef MINISQL_TESTS_CATALOG_CATALOG_FIXTURE_H_
#define MINISQL_TESTS_CATALOG_CATALOG_FIXTURE_H_

#include <gtest/gtest.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/testing.h"
#include "tests/catalog/test_catalog.h"

namespace minisql::catalog {

inline const std::string kInsert = "kind: WRITE_KIND_INSERT";
inline const std::string kDelete = "kind: WRITE_KIND_DELETE";
inline const std::string kSetKey = "kind: WRITE_KIND_UPDATE columns: 0";

class CatalogTest : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_OK(catalog_.Open()); }

  absl::Status Change(const std::string& text) {
    return catalog_.Change(FromText<ChangeSchemaRequest>("changes {" + text + "}"));
  }
  // The table has an INT primary key `id`, and whatever `rest` adds.
  absl::Status Create(const std::string& name, const std::string& rest = "",
                      const std::string& key = "") {
    return Change(
        fmt::format("create_table {{ name: '{}' primary_key {{}} "
                    "columns {{ name: 'id' type: COLUMN_TYPE_INT {} }} {} }}",
                    name, key, rest));
  }
  absl::Status CreateChild(const std::string& parent, const std::string& options,
                           const std::string& rest = "") {
    return Create("child", fmt::format("columns {{ name: 'up' type: COLUMN_TYPE_INT }} {} "
                                       "foreign_keys {{ columns: 1 parent: '{}' {} }}",
                                       rest, parent, options));
  }
  absl::StatusOr<WriteResponse> Write(const std::string& table, const std::string& options,
                                      std::string_view rows) {
    auto request = FromText<WriteRequest>(options);
    request.set_table(catalog_.Describe(table)->id());
    request.set_rows(Pack(rows));
    calls_before_ = catalog_.wire().calls();
    return catalog_.Write(request);
  }
  std::string Read(const std::string& name, const std::string& options = "") {
    const Table table = *catalog_.Describe(name);
    auto request = FromText<ScanRequest>(options);
    request.set_table(table.id());
    for (int column = 0; column < table.columns_size(); ++column) request.add_columns(column);
    calls_before_ = catalog_.wire().calls();
    const absl::StatusOr<std::string> rows = catalog_.Scan(request);
    return rows.ok() ? Unpack(*rows) : std::string(MessageOf(rows.status()));
  }
  // Made by the last Write() or Read().
  uint64_t index_calls() { return catalog_.wire().calls() - calls_before_; }

  absl::StatusOr<AuthenticateResponse> Login(const std::string& user, const std::string& password) {
    AuthenticateRequest request;
    AuthenticateResponse response;
    request.set_user(user);
    request.set_password(password);
    RETURN_IF_ERROR(catalog_.service().Authenticate({}, request, &response));
    return response;
  }
  absl::Status ChangeUsers(const std::string& text) {
    ChangeUsersResponse response;
    return catalog_.service().ChangeUsers({}, FromText<ChangeUsersRequest>(text), &response);
  }
  // Writes past the catalog.
  absl::Status Tamper(index::Operation operation, uint64_t tree, std::string_view key,
                      std::string_view value) {
    index::WriteRequest request;
    index::WriteResponse response;
    request.mutable_changes()->push_back(static_cast<char>(operation));
    AppendVarint(request.mutable_changes(), tree);
    AppendString(request.mutable_changes(), key);
    AppendString(request.mutable_changes(), value);
    return catalog_.index().Write({}, request, &response);
  }

  TestCatalog catalog_;
  uint64_t calls_before_ = 0;
};

}  // namespace minisql::catalog

#endif  // MINISQL_TESTS_CATALOG_CATALOG_FIXTURE_H_
