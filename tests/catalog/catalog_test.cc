#include <gtest/gtest.h>

#include "base/sim/property.h"
#include "base/testing.h"
#include "tests/catalog/catalog_fixture.h"
#include "tests/catalog/table_model.h"

namespace minisql::catalog {
namespace {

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
      Write("t", kInsert + " locate_errors: true", "2, 'A', 1, 1, 'B', 1").status();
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

TEST_F(CatalogTest, AskingForTheNextKeyConsumesNothing) {
  for (const std::string generation : {"AFTER_LARGEST", "NEVER_REUSED"}) {
    SCOPED_TRACE(generation);
    const auto next_key = [&](const std::string& kind, std::string_view rows) {
      const WriteResponse response = *Write(generation, kind + " asks_next_key: true", rows);
      return response.has_next_key() ? std::to_string(response.next_key()) : "none";
    };
    const bool reuses = generation == "AFTER_LARGEST";
    ASSERT_OK(Create(generation, "", "generation: GENERATION_" + generation));
    EXPECT_EQ(next_key(kInsert, ""), "1");
    EXPECT_EQ(next_key(kInsert, ""), "1");
    EXPECT_EQ(next_key(kInsert, "NULL, 7, 3"), "8");
    EXPECT_EQ(next_key(kSetKey, "7, 20"), "21");
    EXPECT_EQ(next_key(kDelete, "20"), reuses ? "4" : "21");
    const WriteResponse plain = *Write(generation, kInsert, "NULL");
    EXPECT_EQ(plain.last_insert_id(), reuses ? 4 : 21);
    EXPECT_FALSE(plain.has_next_key());
    EXPECT_EQ(next_key(kInsert, "9223372036854775807"), "none");
    EXPECT_EQ(Write(generation, kDelete + " asks_next_key: true", "1, 2, 3")->changes(), 2u);
  }
  ASSERT_OK(Create("plain"));
  EXPECT_FALSE(Write("plain", kInsert + " asks_next_key: true", "1")->has_next_key());
}

TEST_F(CatalogTest, StoredSqlKeepsItsDialect) {
  ASSERT_OK(Change(R"(create_table {
    name: 't' columns { name: 'a' } columns { name: 'gone' }
    columns { name: 'b' default_sql: '1' default_dialect: 1 } checks { sql: 'a' dialect: 2 } })"));
  for (const char* change :
       {"create_view { name: 'v' sql: 'SELECT 1' dialect: 3 }",
        "table: 't' add_column { name: 'c' default_sql: '2' default_dialect: 77 }",
        "table: 't' drop_column: 1", "table: 't' rename_column { column: 1 name: 'bb' }",
        "table: 't' add_primary_key { columns {} }", "table: 't' create_index { columns {} }",
        "table: 't' add_foreign_key { columns: 1 parent: 't' }", "reindex: ''",
        "table: 't' rename_table: 'u'"}) {
    ASSERT_OK(Change(change));
  }
  TestCatalog copy;
  ASSERT_OK(copy.Open());
  ASSERT_OK(copy.Begin());
  ASSERT_OK(copy.Restore(*catalog_.Backup()));
  ASSERT_OK(copy.End(/*commit=*/true));
  ASSERT_OK(copy.Restart());
  DescribeResponse schema;
  ASSERT_OK(copy.service().Describe({}, FromText<DescribeRequest>("database: 'main'"), &schema));
  EXPECT_EQ(schema.tables(0).columns(1).default_dialect(), 1u);
  EXPECT_EQ(schema.tables(0).columns(2).default_dialect(), 77u);
  EXPECT_EQ(schema.tables(0).checks(0).dialect(), 2u);
  EXPECT_EQ(schema.views(0).dialect(), 3u);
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
