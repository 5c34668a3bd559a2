// The SELECT that docs/architecture.md follows. If a plan here changes, change it there too.

#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <string>

#include "absl/strings/str_join.h"
#include "frontend/binder/binder.h"
#include "frontend/parser/parser.h"
#include "frontend/plan/print.h"
#include "frontend/planner/rules.h"
#include "proto/catalog.rpc.h"

namespace minisql::plan {
namespace {

constexpr char kQuery[] = R"(
    SELECT name, title FROM author LEFT JOIN book ON book.author = author.id
    WHERE country = ? AND year > 2000 ORDER BY title LIMIT 10)";

constexpr char kDefinitions[] = R"pb(
  databases: "main"
  tables {
    name: "author"
    columns { name: "id" type: COLUMN_TYPE_INT }
    columns { name: "name" type: COLUMN_TYPE_TEXT }
    columns { name: "country" type: COLUMN_TYPE_TEXT }
    primary_key { column: 0 }
  }
  tables {
    name: "book"
    columns { name: "id" type: COLUMN_TYPE_INT }
    columns { name: "author" type: COLUMN_TYPE_INT }
    columns { name: "title" type: COLUMN_TYPE_TEXT }
    columns { name: "year" type: COLUMN_TYPE_INT }
    primary_key { column: 0 }
    indexes {
      name: "by_author"
      columns { column: 1 }
    }
  }
)pb";

// A catalog that can only describe the two tables.
class Definitions final : public rpc::Channel {
 public:
  absl::Status Unary(const rpc::Call&, const rpc::Method&, const rpc::Message&,
                     rpc::Message* response) override {
    catalog::DescribeResponse definitions;
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(kDefinitions, &definitions));
    EXPECT_TRUE(response->ParseFromString(definitions.SerializeAsString()));
    return absl::OkStatus();
  }
  absl::Status Streaming(const rpc::Call&, const rpc::Method&, const rpc::Message&,
                         rpc::Sink) override {
    return Error(ErrorCode::kUnsupported, "no streams");
  }
};

absl::StatusOr<double> RowsOf(const Table& table) { return table.name == "book" ? 1e5 : 1e3; }

std::string Text(const Step* root) {
  const auto no_note = [](const Step&) { return std::string(); };
  return "\n" + absl::StrJoin(Print({.root = root}, no_note), "\n");
}

TEST(Manual, ShowsTheSelectAtEachStage) {
  Definitions channel;
  catalog::CatalogServiceStub catalog(channel);
  const auto schema = Schema::Load(catalog, {}, 0).value();
  const CompileOptions options = {.schema = schema.get(), .database = "main"};
  Arena tree;
  NodeArena arena;
  bound::Binder binder(options, arena);
  const bound::Select& select =
      *binder.Bind(*ParseSelect(kQuery, Dialect::kStandard, &tree).value()).value();
  EXPECT_EQ(select.columns[1].data_type, DataType::kText);
  EXPECT_THAT(binder.counts().parameter_types.span(), ::testing::ElementsAre(DataType::kText));

  const PlannerInput input = {arena, binder.counts(), RowsOf};
  Plan plan;
  Planning planning(input, plan);
  const Step* const translated = Translate(planning, select);
  EXPECT_EQ(Text(translated), R"(
Limit 10
└─ Sort by book.title
   └─ Filter author.country = ?1 AND book.year > 2000
      └─ Nested loop left join if book.author = author.id
         ├─ Scan author
         └─ Scan book)");
  EXPECT_EQ(Text(DropOuterJoins(planning, translated)), R"(
Limit 10
└─ Sort by book.title
   └─ Filter author.country = ?1 AND book.year > 2000
      └─ Nested loop join if book.author = author.id
         ├─ Scan author
         └─ Scan book)");
  EXPECT_EQ(Text(PlanQuery(select, input).value()->root), R"(
Limit 10
└─ Top-N sort by book.title
   └─ Lookup join book using index by_author (book.author = author.id) where book.year > 2000
      └─ Scan author where author.country = ?1)");
}

}  // namespace
}  // namespace minisql::plan
