// Each rule alone, on queries that need no store. tests/sql/scripts/query_plans.sqltest has them
// all together, with the choice of indexes and joins.

#include "frontend/planner/rules.h"

#include <gmock/gmock.h>

#include <string>

#include "absl/strings/str_join.h"
#include "base/testing.h"
#include "frontend/binder/binder.h"
#include "frontend/parser/parser.h"
#include "frontend/plan/print.h"

namespace minisql::plan {
namespace {

absl::StatusOr<double> NoTables(const Table&) { return Error(ErrorCode::kInternal, "no tables"); }

// A query over t(a, b) and u(c), as it is translated.
class Translated {
 public:
  explicit Translated(const std::string& query)
      : sql_("WITH t(a, b) AS (VALUES (1, 2), (3, 4)), u(c) AS (VALUES (1), (2), (3)) " + query),
        select(*binder_.Bind(*ParseSelect(sql_, Dialect::kStandard, &tree_).value()).value()),
        root(Translate(planning, select)) {}

  std::string Text(const Step* step) const {
    return "\n" +
           absl::StrJoin(Print({.root = step}, [](const Step&) { return std::string(); }), "\n");
  }

 private:
  const std::string sql_;
  Arena tree_;
  NodeArena arena_;
  const Schema schema_;
  const CompileOptions options_ = {.schema = &schema_};
  bound::Binder binder_{options_, arena_};
  const PlannerInput input_ = {arena_, binder_.counts(), NoTables};
  Plan plan_;

 public:
  Planning planning{input_, plan_};
  const bound::Select& select;
  const Step* const root;
};

TEST(Rules, TranslationFollowsTheText) {
  Translated query("SELECT DISTINCT a FROM t, u WHERE a = c ORDER BY 1 LIMIT 5");
  EXPECT_EQ(query.Text(query.root), R"(
Limit 5
└─ Sort by a
   └─ Distinct
      └─ Filter t.a = u.c
         └─ Nested loop join
            ├─ Subquery t
            │  └─ Values, 2 rows
            └─ Subquery u
               └─ Values, 3 rows)");
}

TEST(Rules, ASortGoesOnlyIfNobodyCanSeeItsOrder) {
  Translated query("SELECT a FROM t ORDER BY b");
  EXPECT_EQ(DropSorts(query.planning, query.root, /*any_order=*/false), query.root);
  EXPECT_FALSE(DropSorts(query.planning, query.root, /*any_order=*/true)->Contains<Sort>());
  Translated limited("SELECT a FROM t ORDER BY b LIMIT 1");
  EXPECT_EQ(DropSorts(limited.planning, limited.root, /*any_order=*/true), limited.root);
}

TEST(Rules, AnOuterJoinStaysUnlessItsNullsAreRejected) {
  Translated kept("SELECT a FROM t LEFT JOIN u ON a = c WHERE c IS NOT 1 AND b > 0");
  EXPECT_EQ(DropOuterJoins(kept.planning, kept.root), kept.root);
  Translated query("SELECT a FROM t LEFT JOIN u ON a = c WHERE c <> 1");
  EXPECT_THAT(query.Text(DropOuterJoins(query.planning, query.root)),
              ::testing::HasSubstr("Nested loop join"));
  // The plan that it was given is as it was.
  EXPECT_THAT(query.Text(query.root), ::testing::HasSubstr("Nested loop left join"));
}

TEST(Rules, FiltersGoAsFarDownAsKeepsTheirMeaning) {
  Translated query(
      "SELECT a FROM t LEFT JOIN u ON a > 0 AND c > 1 WHERE b > 2 AND c IS NULL AND a > random()");
  EXPECT_EQ(query.Text(PushFilters(query.planning, query.root)), R"(
Filter u.c IS NULL AND t.a > random()
└─ Nested loop left join if t.a > 0
   ├─ Subquery t
   │  └─ Filter t.b > 2
   │     └─ Values, 2 rows
   └─ Subquery u
      └─ Filter u.c > 1
         └─ Values, 3 rows)");
}

TEST(Rules, OnlyAPlainTermOnItsKeysGoesBelowAGrouping) {
  Translated query("SELECT 1 FROM t GROUP BY a HAVING a > 1 AND b > 1 AND (SELECT random() + a)");
  EXPECT_EQ(query.Text(PushFilters(query.planning, query.root)), R"(
Sort by a
└─ Filter b > 1 AND subquery 1
   └─ Hash aggregate by a
      └─ Subquery t
         └─ Filter a > 1
            └─ Values, 2 rows)");
}

TEST(Rules, AColumnThatNobodyReadsIsNeitherComputedNorCarried) {
  Translated query("SELECT a + 1, b + 1 FROM t");
  const auto second_column = [&] {
    SlotReads reads(query.planning.arena().NewArray<bool>(query.planning.counts().slots));
    reads.Add(query.select.slots[1]);
    return reads;
  };
  SlotReads reads = second_column();
  const Step* root = DropUnreadColumns(query.planning, query.root, reads);
  ASSERT_EQ(root->As<Project>()->assignments.size(), 1);
  reads = second_column();
  const Derived& table = *CarryColumns(query.planning, root, reads)->input()->As<Derived>();
  EXPECT_THAT(table.slots, ::testing::ElementsAre(table.source->slots[1]));
}

}  // namespace
}  // namespace minisql::plan
