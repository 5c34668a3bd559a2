#include "base/row_encoding.h"
#include "tests/services/conformance.h"
#include "tests/services/modules.h"

namespace minisql::catalog {
namespace {

using S = CatalogService;
using testing::Make;

struct Modules : testing::WithCatalog {
  S& top() { return *catalog; }
};

std::string Row(int64_t id, std::string_view name) {
  std::string row;
  AppendValue(&row, Value::Int(id));
  AppendValue(&row, Value::Text(name));
  return row;
}

class CatalogConformance : public testing::ConformanceTest<Modules, S, CatalogServiceStub> {
 protected:
  void SetUp() override {
    ASSERT_OK(Change(R"(create_table {
      name: "pet"
      columns { name: "id" type: COLUMN_TYPE_INT }
      columns { name: "name" type: COLUMN_TYPE_TEXT }
      primary_key { column: 0 }
    })"));
    ASSERT_OK_AND_ASSIGN(const auto schema, Say(&S::Describe, "database: 'main' name: 'PET'"));
    ASSERT_EQ(schema.tables_size(), 1);
    table_ = schema.tables(0).id();
  }

  absl::StatusOr<ChangeSchemaResponse> Change(std::string_view change) {
    return Say(&S::ChangeSchema, "database: 'main' changes {{ {} }}", change);
  }

  absl::StatusOr<WriteResponse> Insert(const std::string& rows, std::string_view more = "") {
    auto request = Make<WriteRequest>("table: {} kind: WRITE_KIND_INSERT {}", table_, more);
    request.set_rows(rows);
    return Ask(&S::Write, request);
  }

  std::string Rows(int index = 0) {
    return Say(&S::Scan, "table: {} index: {} columns: [0, 1] max_bytes: 99000000", table_, index)
        .value()
        .rows();
  }

  uint64_t table_ = 0;
};

OVER_EACH_TRANSPORT(CatalogConformance);

TEST_P(CatalogConformance, KeepsAnIndexInStep) {
  ASSERT_OK(Insert(Row(2, "Ada") + Row(1, "Rex")));
  ASSERT_OK(Change("table: 'pet' create_index { name: 'by_name' columns { column: 1 } }"));
  EXPECT_EQ(Insert(Row(3, "Max")).value().changes(), 1);
  EXPECT_EQ(Rows(), Row(1, "Rex") + Row(2, "Ada") + Row(3, "Max"));
  EXPECT_EQ(Rows(1), Row(2, "Ada") + Row(3, "Max") + Row(1, "Rex"));
  EXPECT_TRUE(Say(&S::Check, "").value().problems().empty());
}

TEST_P(CatalogConformance, AFailedWriteChangesNothingAndNamesItsRow) {
  const absl::Status status =
      Insert(Row(1, "a") + Row(2, "b") + Row(1, "c"), "locate_errors: true").status();
  EXPECT_ERROR(status, ErrorCode::kConstraint, "pet");
  EXPECT_EQ(SpanOf(status).value_or(Span()).offset, 2);
  EXPECT_EQ(Rows(), "");
}

TEST_P(CatalogConformance, TellsAForeignKeysErrorFromOthers) {
  ASSERT_OK(Change("table: 'pet' add_foreign_key { columns: 1 parent: 'name' }"));
  EXPECT_TRUE(IsFromForeignKey(Insert(Row(1, "Rex")).status()));
  const absl::Status duplicate = Insert(Row(1, "Rex") + Row(1, "Ada")).status();
  EXPECT_ERROR(duplicate, ErrorCode::kConstraint, "duplicate");
  EXPECT_FALSE(IsFromForeignKey(duplicate));
}

TEST_P(CatalogConformance, RefusesAPlanForAnOldSchema) {
  const uint64_t before = Say(&S::Describe, "").value().stamp();
  const uint64_t after = Change("create_database: 'other'").value().stamp();
  EXPECT_ERROR(Insert(Row(1, "a"), fmt::format("scope {{ stamp: {} }}", before)),
               ErrorCode::kSchemaChanged);
  EXPECT_OK(Insert(Row(1, "a"), fmt::format("scope {{ stamp: {} }}", after)));
}

TEST_P(CatalogConformance, CommitsRollsBackAndFindsCommits) {
  const uint64_t undone = Insert(Row(1, "a"), "scope { keep: true }").value().transaction();
  ASSERT_OK(Say(&S::Rollback, "transaction: {}", undone));
  const uint64_t kept = Insert(Row(2, "b"), "scope { keep: true }").value().transaction();
  EXPECT_EQ(Rows(), "");
  const std::string id = fmt::format("{{ time: {} nonce: 1 }}", Env::Posix().WallMicros());
  ASSERT_OK(Say(&S::Transact, "scope {{ transaction: {} finish: true commit_id {} }}", kept, id));
  EXPECT_EQ(Rows(), Row(2, "b"));
  EXPECT_EQ(Say(&S::FindCommit, "id {}", id).value().outcome(), common::COMMIT_OUTCOME_COMMITTED);
}

TEST_P(CatalogConformance, AuthenticatesUsers) {
  ASSERT_OK(Say(&S::ChangeUsers,
                "changes {{ name: 'root' new_name: 'root' password: 'r' }}"
                "changes {{ new_name: 'ann' password: 'a' }}"));
  EXPECT_EQ(Say(&S::Authenticate, "user: 'ann' password: 'a'").value().user().name(), "ann");
  EXPECT_ERROR(Say(&S::Authenticate, "user: 'ann' password: 'r'"), ErrorCode::kLogin);
  EXPECT_ERROR(Say(&S::Authenticate, "user: 'bob' password: 'a'"), ErrorCode::kLogin);
}

TEST_P(CatalogConformance, TakesARowOfMoreThanFourMebibytes) {
  const std::string row = Row(1, std::string(6 * kMiB, 'n'));
  ASSERT_OK(Insert(row));
  EXPECT_TRUE(Rows() == row);
}

TEST_P(CatalogConformance, RefusesRequestsThatMakeNoSense) {
  EXPECT_ERROR(Say(&S::Describe, "database: 'nowhere'"), ErrorCode::kNotFound, "nowhere");
  EXPECT_ERROR(Change("create_database: 'main'"), ErrorCode::kExists);
  EXPECT_ERROR(Insert(Row(1, "cut short").substr(0, 5)), ErrorCode::kInvalid);
  EXPECT_ERROR(Say(&S::Scan, "table: {} columns: 7", table_), ErrorCode::kInvalid);
}

}  // namespace
}  // namespace minisql::catalog
