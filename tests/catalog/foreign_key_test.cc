#include <gtest/gtest.h>

#include <string>

#include "base/testing.h"
#include "tests/catalog/catalog_fixture.h"

namespace minisql::catalog {
namespace {

const std::string kCascades =
    "on_delete: REFERENCE_ACTION_CASCADE on_update: REFERENCE_ACTION_CASCADE";

class ForeignKeyTest : public CatalogTest {
 protected:
  // Options that leave an action of the table's first foreign key to the caller.
  std::string Leave(const std::string& table, bool on_delete) {
    return fmt::format(" caller_actions {{ table: {} foreign_key: 1 on_delete: {} }}",
                       catalog_.Describe(table)->id(), on_delete);
  }
  static std::string DueActions(const WriteResponse& response) {
    std::string text;
    for (const DueAction& due : response.due_actions()) {
      text += fmt::format("{}: ({})", due.number(), Unpack(due.parents()));
    }
    return text;
  }
  absl::Status CheckReferences(const std::string& unresolved) {
    CheckReferencesRequest request;
    CheckReferencesResponse response;
    request.mutable_scope()->set_transaction(catalog_.transaction);
    request.set_unresolved(unresolved);
    request.set_deferred(true);
    return catalog_.service().CheckReferences({}, request, &response);
  }
  absl::Status CreateCaselessParent() {
    return Change(R"(create_table { name: 'parent' primary_key { nocase: true }
                                    columns { name: 'id' type: COLUMN_TYPE_TEXT } })");
  }
  absl::Status CreateTextChild(const std::string& options, const std::string& rest = "") {
    return Create("child", fmt::format("columns {{ name: 'up' type: COLUMN_TYPE_TEXT }} {} "
                                       "foreign_keys {{ columns: 1 parent: 'parent' {} }}",
                                       rest, options));
  }
};

TEST_F(ForeignKeyTest, ActionsRunWithAndWithoutAnIndex) {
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

TEST_F(ForeignKeyTest, RowsMayReferToLaterOnesAndCascadeDeeply) {
  ASSERT_OK(CreateChild("child", "on_delete: REFERENCE_ACTION_CASCADE",
                        "indexes { columns { column: 1 } }"));
  std::string chain;
  for (int id = 1; id < 5000; ++id) chain += fmt::format("{}, {}, ", id, id + 1);
  ASSERT_OK(Write("child", kInsert, chain + "5000, NULL, 5001, 5001"));
  EXPECT_EQ(Write("child", kDelete, "5000")->changes(), 1u);
  EXPECT_EQ(Read("child"), "5001, 5001");
}

TEST_F(ForeignKeyTest, DeferredReferencesWaitForTheCommit) {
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

TEST_F(ForeignKeyTest, TheCallerIsToldOfItsActionsAndCannotForgetThem) {
  ASSERT_OK(Create("parent"));
  ASSERT_OK(CreateChild("parent", kCascades));
  ASSERT_OK(Write("parent", kInsert, "1, 2, 3, 4"));
  ASSERT_OK(Write("child", kInsert, "10, 1, 20, 2, 40, 4"));
  ASSERT_OK(catalog_.Begin());
  const std::string both = " partial: true" + Leave("child", true) + Leave("child", false);

  ASSERT_OK_AND_ASSIGN(const WriteResponse updated,
                       Write("parent", kSetKey + both, "1, 5, 2, 2, 3, 6"));
  EXPECT_EQ(DueActions(updated), "1: (1, 5, 3, 6)");
  ASSERT_OK_AND_ASSIGN(const WriteResponse deleted, Write("parent", kDelete + both, "2, 9"));
  EXPECT_EQ(DueActions(deleted), "0: (2)");
  EXPECT_EQ(deleted.action_changes(), 0u);
  EXPECT_EQ(Read("child"), "10, 1, 20, 2, 40, 4");
  EXPECT_ERROR(CheckReferences(updated.unresolved()), ErrorCode::kConstraint, "id = 1");
  EXPECT_ERROR(CheckReferences(deleted.unresolved()), ErrorCode::kConstraint, "id = 2");
  ASSERT_OK(Write("child", "kind: WRITE_KIND_UPDATE columns: 1", "10, 5"));
  ASSERT_OK(Write("child", kDelete, "20"));
  EXPECT_OK(CheckReferences(updated.unresolved() + deleted.unresolved()));

  // The action that is not named stays with the catalog.
  EXPECT_EQ(DueActions(*Write("parent", kDelete + " partial: true" + Leave("child", false), "4")),
            "");
  EXPECT_EQ(Read("child"), "10, 5");
}

TEST_F(ForeignKeyTest, ReplaceAndOtherActionsSetOffTheCallersActions) {
  ASSERT_OK(Create("top"));
  ASSERT_OK(Create("parent", "foreign_keys { columns: 0 parent: 'top' " + kCascades + " }"));
  ASSERT_OK(CreateChild("parent", kCascades));
  ASSERT_OK(Write("top", kInsert, "1, 2, 3"));
  ASSERT_OK(Write("parent", kInsert, "1, 2, 3"));
  ASSERT_OK(Write("child", kInsert, "10, 1, 20, 2"));
  ASSERT_OK(catalog_.Begin());
  const std::string options = " on_conflict: ON_CONFLICT_REPLACE partial: true" +
                              Leave("child", false) + Leave("child", true);
  ASSERT_OK_AND_ASSIGN(const WriteResponse response, Write("top", kSetKey + options, "1, 2"));
  EXPECT_EQ(DueActions(response), "1: (2)0: (1, 2)");
  EXPECT_EQ(response.changes(), 1u);
  EXPECT_EQ(response.action_changes(), 2u);
  EXPECT_ERROR(CheckReferences(response.unresolved()), ErrorCode::kConstraint, "id = 1");
  EXPECT_EQ(DueActions(*Write("parent", kInsert + options, "3")), "1: (3)");
}

TEST_F(ForeignKeyTest, OnlyAPartialWriteLeavesActionsAndOnlyThoseThatChangeRows) {
  ASSERT_OK(Create("parent", "foreign_keys { columns: 0 parent: 'parent' }"));
  ASSERT_OK(CreateChild(
      "parent", "on_delete: REFERENCE_ACTION_SET_NULL on_update: REFERENCE_ACTION_RESTRICT"));
  const std::string partial = kDelete + " partial: true";
  EXPECT_ERROR(Write("parent", partial + Leave("child", true), "1"), ErrorCode::kInvalid, "commit");
  ASSERT_OK(catalog_.Begin());
  EXPECT_OK(Write("parent", partial + Leave("child", true), "1"));
  EXPECT_ERROR(Write("parent", kDelete + Leave("child", true), "1"), ErrorCode::kInvalid,
               "partial");
  for (const std::string& action : {Leave("child", false), Leave("parent", true),
                                    std::string(" caller_actions { table: 999 foreign_key: 1 }")}) {
    EXPECT_ERROR(Write("parent", partial + action, "1"), ErrorCode::kInvalid, "has no ON");
  }
}

TEST_F(ForeignKeyTest, ActionsCountTheirRowsButReplaceDoesNot) {
  ASSERT_OK(CreateChild("child", kCascades));
  ASSERT_OK(Write("child", kInsert, "1, NULL, 2, 1, 3, 1, 4, 3"));
  EXPECT_EQ(Write("child", kSetKey, "1, 5")->action_changes(), 2u);
  const WriteResponse replaced =
      *Write("child", kInsert + " on_conflict: ON_CONFLICT_REPLACE", "5, NULL");
  EXPECT_EQ(replaced.changes(), 1u);
  EXPECT_EQ(replaced.action_changes(), 3u);
}

TEST_F(ForeignKeyTest, ItsErrorsAreToldFromThoseOfTheRequestsRows) {
  ASSERT_OK(Create("parent"));
  ASSERT_OK(Create("child", R"(
    columns { name: 'up' type: COLUMN_TYPE_INT not_null: true }
    indexes { columns { column: 1 } unique: true }
    foreign_keys { columns: 1 parent: 'parent' defaults: '\x22'
                   on_delete: REFERENCE_ACTION_SET_NULL on_update: REFERENCE_ACTION_SET_DEFAULT })"));
  ASSERT_OK(Write("parent", kInsert, "1, 2, 3"));
  ASSERT_OK(Write("child", kInsert, "10, 1, 20, 2"));
  const auto is_marked = [&](const std::string& table, const std::string& kind, const char* rows) {
    const absl::Status status = Write(table, kind + " locate_errors: true", rows).status();
    EXPECT_ERROR(status, ErrorCode::kConstraint);
    EXPECT_NE(SpanOf(status).has_value(), IsFromForeignKey(status));
    return IsFromForeignKey(status);
  };
  EXPECT_TRUE(is_marked("child", kInsert, "30, 7"));
  EXPECT_TRUE(is_marked("parent", kDelete, "1"));
  EXPECT_TRUE(is_marked("parent", kSetKey, "1, 4"));
  EXPECT_FALSE(is_marked("parent", kSetKey, "1, 3"));
  EXPECT_FALSE(is_marked("child", kInsert, "30, 1"));
  EXPECT_FALSE(is_marked("child", kInsert, "30, NULL"));
}

TEST_F(ForeignKeyTest, TheParentsCollationDecides) {
  for (const char* index : {"", "indexes { columns { column: 1 } }",
                            "indexes { columns { column: 1 nocase: true } }"}) {
    ASSERT_OK(catalog_.Begin());
    ASSERT_OK(CreateCaselessParent());
    ASSERT_OK(CreateTextChild(kCascades, index));
    ASSERT_OK(Write("parent", kInsert, "'red', 'blue'"));
    ASSERT_OK(Write("child", kInsert, "1, 'red', 2, 'RED', 3, 'Blue'"));
    ASSERT_OK(Write("parent", kSetKey, "'red', 'Red', 'blue', 'green'"));
    EXPECT_EQ(Read("child"), "1, 'red', 2, 'RED', 3, 'green'") << index;
    ASSERT_OK(Write("parent", kDelete, "'red'"));
    EXPECT_EQ(Read("child"), "3, 'green'") << index;
    ASSERT_OK(catalog_.End(/*commit=*/false));
  }
}

TEST_F(ForeignKeyTest, ReferencesOutliveADroppedParent) {
  ASSERT_OK(CreateCaselessParent());
  ASSERT_OK(CreateTextChild("deferred: true"));
  ASSERT_OK(Write("parent", kInsert, "'red', 'blue'"));
  ASSERT_OK(Write("child", kInsert, "1, 'RED'"));
  ASSERT_OK(catalog_.Begin());
  const std::string childless = Write("parent", kDelete, "'blue'")->unresolved();
  const std::string unresolved = Write("parent", kDelete, "'red'")->unresolved();
  ASSERT_OK(Change("drop_table: 'parent'"));
  EXPECT_OK(CheckReferences(childless));
  EXPECT_ERROR(CheckReferences(unresolved), ErrorCode::kConstraint,
               "refers to table parent, which does not exist, so table child cannot have up = ");
  EXPECT_TRUE(IsFromForeignKey(CheckReferences(unresolved)));
  ASSERT_OK(CreateCaselessParent());
  EXPECT_ERROR(CheckReferences(unresolved), ErrorCode::kConstraint);
  ASSERT_OK(Write("parent", kInsert, "'red'"));
  EXPECT_OK(CheckReferences(childless + unresolved));
}

}  // namespace
}  // namespace minisql::catalog
