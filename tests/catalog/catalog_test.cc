#include <gtest/gtest.h>

#include "base/bytes.h"
#include "base/sim/property.h"
#include "base/testing.h"
#include "tests/catalog/table_model.h"

namespace minisql::catalog {
namespace {

constexpr char kInsert[] = "kind: WRITE_KIND_INSERT";
constexpr char kDelete[] = "kind: WRITE_KIND_DELETE";
constexpr char kSetKey[] = "kind: WRITE_KIND_UPDATE columns: 0";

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

constexpr char kTwoIndexes[] = R"(
  columns { name: 'name' type: COLUMN_TYPE_TEXT declared_type: 'CHAR(3)' max_length: 3 }
  columns { name: 'age' type: COLUMN_TYPE_INT not_null: true }
  indexes { columns { column: 1 } unique: true constraint: true }
  indexes { name: 'by_age' columns { column: 2 } })";

TEST(TableModelTest, AgreesWithTheCatalog) {
  EXPECT_TRUE(sim::HoldsForAllScripts(60, sim::RunScript<TableModel>));
}

TEST_F(CatalogTest, CommonStatementsMakeFewIndexCalls) {
  ASSERT_OK(Create("t", kTwoIndexes, "generation: GENERATION_AFTER_LARGEST"));
  ASSERT_OK(Write("t", kInsert, "1, 'Ann', 30, 2, 'Bo', 30"));
  EXPECT_EQ(index_calls(), 1u);
  EXPECT_EQ(Write("t", kInsert, "NULL, 'Cy', 40")->last_insert_id(), 3);
  EXPECT_EQ(index_calls(), 2u);
  EXPECT_EQ(Read("t", R"(ranges: '\0\1\x22')"), "2, 'Bo', 30");
  EXPECT_EQ(index_calls(), 1u);
  EXPECT_EQ(Read("t", R"(index: 2 ranges: '\0\1\x3e')"), "1, 'Ann', 30, 2, 'Bo', 30");
  EXPECT_EQ(index_calls(), 2u);
  ASSERT_OK(Write("t", kDelete, "1, 2"));
  EXPECT_EQ(index_calls(), 2u);
}

TEST_F(CatalogTest, RefusalsNameColumnTypeAndValue) {
  ASSERT_OK(Create("t", kTwoIndexes));
  ASSERT_OK(Write("t", kInsert, "'1', 'äöü', 30.0"));
  EXPECT_ERROR(Write("t", kInsert, "2, 'Anna', 1"), ErrorCode::kType,
               "column t.name is CHAR(3) and cannot hold 'Anna', which has 4 characters");
  EXPECT_ERROR(Write("t", kInsert, "2, 'A', 1.5"), ErrorCode::kType,
               "t.age is INT and cannot hold 1.5");
  EXPECT_ERROR(Write("t", kInsert, "2, '\xff', 1"), ErrorCode::kType, "not valid UTF-8");
  EXPECT_ERROR(Write("t", kInsert, "NULL, 'A', 1"), ErrorCode::kConstraint,
               "t.id is in the PRIMARY KEY");
  EXPECT_ERROR(Write("t", kInsert, "2, 'äöü', 1"), ErrorCode::kConstraint, "row with name = 'äöü'");
  const absl::Status status =
      Write("t", std::string(kInsert) + " locate_errors: true", "2, 'A', 1, 1, 'B', 1").status();
  EXPECT_EQ(SpanOf(status)->offset, 1u);
  EXPECT_ERROR(Change("drop_index: 't_name_key'"), ErrorCode::kInvalid, "UNIQUE constraint");
  EXPECT_ERROR(Change("drop_index: 'by_aeg'"), ErrorCode::kNotFound, "did you mean \"by_age\"");
  EXPECT_EQ(Read("t"), "1, 'äöü', 30");
}

TEST_F(CatalogTest, KeysHaveALimitAndLongerBoundsStillCompare) {
  ASSERT_OK(Create("t", "columns { name: 'body' } indexes { columns { column: 1 } }"));
  const std::string longest(kMaxIndexKeyBytes, '\0');
  ASSERT_OK(Write("t", kInsert, "1, '" + longest + "', 2, 'z'"));
  EXPECT_ERROR(Write("t", kInsert, "3, '" + longest + "z'"), ErrorCode::kLimit, "64 KiB");
  auto request = FromText<ScanRequest>(R"(index: 1 columns: 0 ranges: '\1\0')");
  request.set_table(catalog_.Describe("t")->id());
  request.mutable_ranges()->append(Pack("'" + std::string(kMiB, '\0') + "'"));
  EXPECT_EQ(Unpack(*catalog_.Scan(request)), "2");
}

TEST_F(CatalogTest, AStaleStampWinsOverOtherFailures) {
  ASSERT_OK(Create("t"));
  WriteRequest request = FromText<WriteRequest>(kInsert);
  request.set_table(catalog_.Describe("t")->id());
  const uint64_t stale = catalog_.stamp;
  ASSERT_OK(Change("table: 't' add_column { name: 'more' }"));
  catalog_.stamp = stale;
  for (const char* rows : {"1", "'no number'", ""}) {
    request.set_rows(Pack(rows));
    EXPECT_ERROR(catalog_.Write(request), ErrorCode::kSchemaChanged);
  }
}

TEST_F(CatalogTest, ASequenceNeverGoesBackUnlessItIsSet) {
  ASSERT_OK(Create("t", "", "generation: GENERATION_NEVER_REUSED"));
  ASSERT_OK(Write("t", kInsert, "NULL, 9"));
  ASSERT_OK(Write("t", kDelete, "9"));
  EXPECT_EQ(Write("t", kInsert, "NULL")->last_insert_id(), 10);
  ASSERT_OK(Write("t", kDelete, "10"));
  ASSERT_OK(Change("table: 't' set_sequence: 0"));
  EXPECT_EQ(Write("t", kInsert, "NULL")->last_insert_id(), 2);
  EXPECT_ERROR(Write("t", kInsert, "9223372036854775807, NULL"), ErrorCode::kLimit, "largest");
}

TEST_F(CatalogTest, ActionsRunWithAndWithoutAnIndex) {
  const struct {
    std::string action;
    std::string after_update;
    std::string after_delete;
  } cases[] = {
      {"CASCADE", "10, 4, 11, 4, 12, 2", "10, 4, 11, 4"},
      {"SET_NULL", "10, NULL, 11, NULL, 12, 2", "10, NULL, 11, NULL, 12, NULL"},
      {"SET_DEFAULT", "10, 3, 11, 3, 12, 2", "10, 3, 11, 3, 12, 3"},
      {"RESTRICT"},
      {"UNSPECIFIED"},
  };
  for (const char* index : {"", "indexes { columns { column: 1 descending: true } }"}) {
    for (const auto& [action, after_update, after_delete] : cases) {
      SCOPED_TRACE(action + index);
      ASSERT_OK(catalog_.Begin());
      ASSERT_OK(Create("parent"));
      ASSERT_OK(CreateChild("parent",
                            fmt::format(R"(on_update: REFERENCE_ACTION_{0} defaults: '\x23'
                                           on_delete: REFERENCE_ACTION_{0})",
                                        action),
                            index));
      ASSERT_OK(Write("parent", kInsert, "1, 2, 3"));
      EXPECT_ERROR(Write("child", kInsert, "9, 7"), ErrorCode::kConstraint, "no row with id = 7");
      ASSERT_OK(Write("child", kInsert, "10, 1, 11, 1, 12, 2"));
      const bool refuses = after_update.empty();
      const ErrorCode code = refuses ? ErrorCode::kConstraint : ErrorCode::kOk;
      EXPECT_ERROR(Write("parent", kSetKey, "1, 4"), code);
      EXPECT_EQ(Read("child"), refuses ? "10, 1, 11, 1, 12, 2" : after_update);
      EXPECT_ERROR(Write("parent", kDelete, "2"), code);
      EXPECT_EQ(Read("child"), refuses ? "10, 1, 11, 1, 12, 2" : after_delete);
      EXPECT_EQ(Read("parent"), refuses ? "1, 2, 3" : "3, 4");
      EXPECT_OK(catalog_.Check());
      EXPECT_EQ(Change("drop_table: 'parent'").ok(), action == "CASCADE" || action == "SET_NULL");
      ASSERT_OK(catalog_.End(/*commit=*/false));
    }
  }
}

TEST_F(CatalogTest, RowsMayReferToLaterOnesAndCascadeDeeply) {
  ASSERT_OK(CreateChild("child", "on_delete: REFERENCE_ACTION_CASCADE",
                        "indexes { columns { column: 1 } }"));
  std::string chain;
  for (int id = 1; id < 5000; ++id) chain += fmt::format("{}, {}, ", id, id + 1);
  ASSERT_OK(Write("child", kInsert, chain + "5000, NULL, 5001, 5001"));
  EXPECT_EQ(Write("child", kDelete, "5000")->changes(), 1u);
  EXPECT_EQ(Read("child"), "5001, 5001");
}

TEST_F(CatalogTest, DeferredReferencesWaitForTheCommit) {
  ASSERT_OK(CreateChild("parent", "deferred: true"));
  EXPECT_ERROR(Write("child", kInsert, "1, 7"), ErrorCode::kConstraint, "does not exist");
  ASSERT_OK(Create("parent"));
  ASSERT_OK(catalog_.Begin());
  CheckReferencesRequest request;
  CheckReferencesResponse response;
  request.mutable_scope()->set_transaction(catalog_.transaction);
  request.set_unresolved(Write("child", kInsert, "1, 7")->unresolved());
  EXPECT_OK(catalog_.service().CheckReferences({}, request, &response));
  request.set_deferred(true);
  ASSERT_OK(Change("table: 'parent' rename_table: 'mother'"));
  EXPECT_ERROR(catalog_.service().CheckReferences({}, request, &response), ErrorCode::kConstraint,
               "table mother has no row with id = 7");
  ASSERT_OK(Write("mother", kInsert, "7"));
  EXPECT_OK(catalog_.service().CheckReferences({}, request, &response));
}

TEST_F(CatalogTest, TheFirstLoginSetsRootsPassword) {
  EXPECT_ERROR(Login("bob", "x"), ErrorCode::kLogin);
  EXPECT_TRUE(Login("root", "secret")->root_has_password());
  ASSERT_OK(catalog_.Restart());
  EXPECT_ERROR(Login("root", "other"), ErrorCode::kLogin);
  EXPECT_ERROR(Login("root", ""), ErrorCode::kLogin);
  ASSERT_OK(ChangeUsers("changes { new_name: 'Bob' password: 'x' }"));
  EXPECT_EQ(Login("BOB", "x")->user().name(), "Bob");
  EXPECT_ERROR(ChangeUsers("changes { name: 'bob' } changes { new_name: 'Root' }"),
               ErrorCode::kConstraint);
  EXPECT_ERROR(ChangeUsers("changes { name: 'root' }"), ErrorCode::kPermission);
  ASSERT_OK(ChangeUsers("changes { name: 'bob' new_name: 'rob' }"));
  EXPECT_ERROR(Login("bob", "x"), ErrorCode::kLogin);
  EXPECT_OK(Login("rob", "x"));

  ASSERT_OK_AND_ASSIGN(const std::vector<std::string> chunks, catalog_.Backup());
  EXPECT_NE(chunks[0].find("$argon2id$"), std::string::npos);
  EXPECT_EQ(chunks[0].find("secret"), std::string::npos);
  EXPECT_ERROR(catalog_.Restore(chunks), ErrorCode::kInvalid, "empty store");
}

TEST_F(CatalogTest, ALaterPasswordDoesNotLockAStore) {
  ASSERT_OK(Login("root", ""));
  EXPECT_FALSE(Login("root", "secret")->root_has_password());
}

TEST_F(CatalogTest, CheckFindsWhatWasChangedPastTheCatalog) {
  ASSERT_OK(Create("t", kTwoIndexes));
  ASSERT_OK(Write("t", kInsert, "1, 'Ann', 30"));
  const Table table = *catalog_.Describe("t");
  ASSERT_OK(Tamper(index::OPERATION_UPDATE, table.tree(), "\x80\x02", Pack("'Ann', 31")));
  EXPECT_ERROR(catalog_.Check(), ErrorCode::kCorrupt, "index by_age does not match table t");
  ASSERT_OK(Change("reindex: 'by_age'"));
  EXPECT_OK(catalog_.Check());
  ASSERT_OK(Tamper(index::OPERATION_UPDATE, table.tree(), "\x80\x02", Pack("'Ann', 'old'")));
  EXPECT_ERROR(catalog_.Check(), ErrorCode::kCorrupt, "table t has a damaged entry");
  ASSERT_OK(Tamper(index::OPERATION_UPDATE, table.tree(), "\x80\x02",
                   "\x85"
                   "An"));
  EXPECT_EQ(Read("t"), "table t has a damaged entry");
  ASSERT_OK(Tamper(index::OPERATION_DELETE, table.tree(), "\x80\x02", ""));
  EXPECT_TRUE(Read("t", "index: 1").starts_with("index t_name_key has a damaged entry"));
  ASSERT_OK(Tamper(index::OPERATION_PUT, 1, "\xf9", "junk"));
  EXPECT_ERROR(catalog_.Check(), ErrorCode::kCorrupt, "schema has a damaged entry");
}

TEST_F(CatalogTest, InspectGivesReadableKeys) {
  ASSERT_OK(
      Create("t", "columns { name: 'name' } indexes { columns { column: 1 } max_fanout: 3 }"));
  ASSERT_OK(Write("t", kInsert, "1, 'Ann', 2, 'Bob', 3, 'Cyd', 4, -2.5"));
  auto request = FromText<InspectRequest>("index: 1 max_nodes: 10");
  request.set_table(catalog_.Describe("t")->id());
  InspectResponse response;
  ASSERT_OK(catalog_.service().Inspect({}, request, &response));
  std::string leaves;
  for (const common::TreeNode& node : response.nodes()) {
    for (const std::string& key : node.keys()) {
      if (node.level() == 0) leaves += "(" + key + ")";
      EXPECT_FALSE(key.starts_with("x'")) << key;
    }
  }
  EXPECT_EQ(leaves, "(-2.5, 4)(Ann, 1)(Bob, 2)(Cyd, 3)");
  EXPECT_GT(response.shape().height(), 1u);
}

TEST_F(CatalogTest, AFailureAtAnyIndexCallLeavesNothing) {
  ASSERT_OK(Create("t", kTwoIndexes));
  ASSERT_OK(Write("t", kInsert, "1, 'Ann', 30, 2, 'Bo', 20"));
  ASSERT_OK(catalog_.Begin());
  ASSERT_OK_AND_ASSIGN(const std::vector<std::string> before, catalog_.Backup());
  const auto request = FromText<ChangeSchemaRequest>(
      "changes { drop_index: 'by_age' } changes { table: 't' drop_column: 2 } changes { reindex: "
      "'' }");
  int failures = 0;
  for (;; ++failures) {
    int calls = 0;
    catalog_.wire().SetScript([&](const rpc::Method&) {
      return calls++ == failures ? rpc::WireFault::kLoseRequest : rpc::WireFault::kNone;
    });
    const absl::Status status = catalog_.Change(request);
    catalog_.wire().SetScript(nullptr);
    ASSERT_OK(catalog_.Check());
    if (status.ok()) break;
    ASSERT_EQ(*catalog_.Backup(), before);
  }
  EXPECT_GT(failures, 8);
  EXPECT_EQ(Read("t", "index: 1"), "1, 'Ann', 2, 'Bo'");
}

}  // namespace
}  // namespace minisql::catalog
