// The part of schema.h that is about one table.

#include <algorithm>
#include <utility>

#include "base/error_detail.h"
#include "base/key_coverage.h"
#include "base/text/name.h"
#include "frontend/parser/parser.h"
#include "frontend/schema/schema.h"
#include "proto/catalog.pb.h"

namespace minisql {
namespace {

// The definition came over the network, and may name a type that is not known here.
StorageType StorageTypeOf(const catalog::Column& column) {
  return catalog::ColumnType_IsValid(column.type()) ? static_cast<StorageType>(column.type())
                                                    : StorageType::kAny;
}

Affinity AffinityOfColumn(const catalog::Column& column) {
  switch (column.type()) {
    case catalog::COLUMN_TYPE_INT:
    case catalog::COLUMN_TYPE_FLOAT:
    case catalog::COLUMN_TYPE_NUMERIC:
    case catalog::COLUMN_TYPE_LAX_NUMERIC:
    case catalog::COLUMN_TYPE_LAX_FLOAT:
      return Affinity::kNumeric;
    case catalog::COLUMN_TYPE_TEXT:
    case catalog::COLUMN_TYPE_LAX_TEXT:
      return Affinity::kText;
    case catalog::COLUMN_TYPE_BLOB:
    case catalog::COLUMN_TYPE_LAX_BLOB:
      return Affinity::kBlob;
    default:
      // Only the types of dates and times have a name and yet take any value.
      const bool untyped =
          column.declared_type().empty() || SameName(column.declared_type(), "ANY");
      return AffinityOf(untyped ? ast::TypeKind::kAny : ast::TypeKind::kDateTime);
  }
}

// Leaves out a column that the table does not have: the definition came over the network.
template <typename KeyColumns>
std::vector<KeyColumn> KeyOf(const KeyColumns& from, size_t column_count) {
  std::vector<KeyColumn> key;
  for (const catalog::KeyColumn& part : from) {
    if (part.column() >= column_count) break;
    key.push_back({part.column(), {part.descending(), part.nocase(), part.trims()}});
  }
  return key;
}

// Both lists are in one order.
ast::OnConflict ModeOf(catalog::Resolution resolution) {
  return static_cast<ast::OnConflict>(catalog::Resolution_IsValid(resolution) ? resolution : 0);
}

// Puts each formula after those that it reads. Gives a column of a loop, if there is one.
std::optional<uint32_t> SortByReads(std::vector<Formula>& formulas, size_t column_count) {
  std::vector<bool> is_waiting(column_count);
  for (const Formula& formula : formulas) is_waiting[formula.column] = true;
  for (auto next = formulas.begin(); next != formulas.end(); ++next) {
    const auto ready = std::find_if(next, formulas.end(), [&](const Formula& formula) {
      return std::ranges::none_of(formula.reads, [&](uint32_t read) { return is_waiting[read]; });
    });
    if (ready == formulas.end()) return next->column;
    std::iter_swap(next, ready);
    is_waiting[next->column] = false;
  }
  return std::nullopt;
}

}  // namespace

void ForEachColumn(const ast::Expr& expr, absl::FunctionRef<void(const ast::Column&)> visit) {
  if (expr.kind == ast::ExprKind::kColumn) visit(expr.As<ast::Column>());
  for (const ast::Expr* operand : expr.operands) ForEachColumn(*operand, visit);
}

Table::Table(const catalog::Table& from)
    : definition(std::make_unique<catalog::Table>(from)), name(definition->name()), id(from.id()) {
  for (const catalog::Column& column : definition->columns()) {
    const bool internal = column.formula().internal();
    has_formulas |= column.has_formula();
    columns.push_back(
        {.name = internal ? column.formula().sql() : column.name(),
         .declared_type = column.declared_type(),
         .type = StorageTypeOf(column),
         .data_type = TypeOf(StorageTypeOf(column)),
         .affinity = AffinityOfColumn(column),
         .collation = CollationOf({.nocase = column.nocase(), .trims = column.trims()}),
         .affinity_applied = true,
         .not_null = column.not_null(),
         .on_null = ModeOf(column.on_null()),
         .generated = column.has_formula(),
         .internal = internal,
         .position = static_cast<uint32_t>(columns.size()),
         .table = this});
  }
  std::vector<KeyColumn> primary_key = KeyOf(from.primary_key(), columns.size());
  has_row_number = primary_key.empty();
  if (has_row_number) primary_key.push_back({static_cast<uint32_t>(columns.size())});
  indexes.push_back({.columns = std::move(primary_key),
                     .unique = true,
                     .on_conflict = ModeOf(from.key_on_conflict())});
  for (const catalog::Index& index : definition->indexes()) {
    indexes.push_back({index.name(), KeyOf(index.columns(), columns.size()), index.unique()});
    indexes.back().on_conflict = ModeOf(index.on_conflict());
    if (index.has_condition_column() && index.condition_column() < columns.size() &&
        columns[index.condition_column()].internal)
      indexes.back().condition = index.condition_column();
  }
  const auto asks_more = [](ast::OnConflict mode) { return mode > ast::OnConflict::kAbort; };
  has_conflict_clauses = std::ranges::any_of(columns, asks_more, &Column::on_null) ||
                         std::ranges::any_of(indexes, asks_more, &Index::on_conflict);
}

Table::Table(std::string_view view_name, std::span<const Column> view_columns)
    : name(view_name), id(UINT64_MAX), is_view(true), indexes(1) {
  auto made = std::make_unique<catalog::Table>();
  for (const Column& column : view_columns) {
    catalog::Column& added = *made->add_columns();
    added.set_name(std::string(column.name));
    added.set_declared_type(std::string(column.declared_type));
    const StorageType preferred = Preferred(column.type);
    const StorageType type = preferred == StorageType::kFloat        ? StorageType::kLaxFloat
                             : column.affinity == Affinity::kNumeric ? StorageType::kLaxNumeric
                             : column.affinity == Affinity::kText    ? StorageType::kLaxText
                                                                     : StorageType::kLaxBlob;
    columns.push_back({.name = added.name(),
                       .declared_type = added.declared_type(),
                       .type = type,
                       .collation = column.collation});
  }
  definition = std::move(made);
}

Table::~Table() = default;

std::optional<uint32_t> Table::FindColumn(std::string_view column_name) const {
  for (uint32_t i = 0; i < columns.size(); ++i) {
    if (SameName(columns[i].name, column_name) && !columns[i].internal) return i;
  }
  return std::nullopt;
}

Dialect Table::dialect() const {
  return DialectNumbered(definition->dialect()).value_or(Dialect::kStandard);
}

const Index* Table::primary() const {
  for (size_t i = 1; i < indexes.size(); ++i) {
    if (definition->indexes(static_cast<int>(i) - 1).primary()) return &indexes[i];
  }
  return has_row_number ? nullptr : indexes.data();
}

std::optional<uint32_t> Table::FindIndex(std::string_view index_name) const {
  const auto& all = definition->indexes();
  for (const auto name_of : {&catalog::Index::given_name, &catalog::Index::name}) {
    const auto found = std::ranges::find_if(
        all, [&](const catalog::Index& index) { return SameName((index.*name_of)(), index_name); });
    if (found != all.end()) return found - all.begin() + 1;
  }
  return std::nullopt;
}

absl::StatusOr<std::span<const Formula>> Table::formulas() const {
  if (!has_formulas) return std::span<const Formula>();
  const MutexLock lock(mutex_);
  if (!formulas_.empty()) return formulas_;
  arena_.Reset();
  std::vector<Formula> all;
  std::optional<uint32_t> last_condition;
  for (uint32_t i = 0; i < columns.size(); ++i) {
    if (!columns[i].generated) continue;
    const catalog::Formula& stored = definition->columns(static_cast<int>(i)).formula();
    Formula& formula = all.emplace_back(Formula{i});
    ASSIGN_OR_RETURN(const Dialect dialect, DialectNumbered(stored.dialect()));
    const absl::StatusOr<const ast::Expr*> tree = ParseExpression(stored.sql(), dialect, &arena_);
    // A new error, since the span of this one is not in the statement.
    if (!tree.ok()) return Error(CodeOf(tree.status()), "{}", MessageOf(tree.status()));
    formula.tree = *tree;
    formula.is_condition = stored.is_condition();
    if (stored.guarded() && last_condition)
      formula.reads.push_back(*(formula.guard = last_condition));
    if (stored.is_condition()) last_condition = i;
    ForEachColumn(**tree, [&](const ast::Column& use) {
      if (const auto read = FindColumn(use.name.text)) formula.reads.push_back(*read);
    });
  }
  if (const std::optional<uint32_t> looped = SortByReads(all, columns.size())) {
    return Error(ErrorCode::kInvalid, "generated column {}.{} depends on itself", name,
                 columns[*looped].name);
  }
  formulas_ = std::move(all);
  return formulas_;
}

absl::StatusOr<uint32_t> ResolveColumn(const Table& table, const ast::Name& name) {
  if (const auto column = table.FindColumn(name.text)) return *column;
  Suggestion suggestion(name.text);
  for (const Column& column : table.columns) {
    if (!column.internal) suggestion.Consider(column.name);
  }
  return At(name.span, WithDetail(Fault::kNoColumn, name.text,
                                  Error(ErrorCode::kNotFound, "table {} has no column \"{}\"{}",
                                        table.name, name.text, suggestion.Text())));
}

bool Table::IsKeyAmong(std::span<const uint32_t> numbers) const {
  return std::ranges::find_first_of(key(), numbers, {}, &KeyColumn::column) != key().end();
}

bool Table::IndexCovers(uint32_t index, uint32_t column) const {
  const StorageType type = column < columns.size() ? columns[column].type : StorageType::kInt;
  const auto holds = [&](const std::vector<KeyColumn>& parts) {
    return std::any_of(parts.begin(), parts.end(), [&](const KeyColumn& part) {
      return part.column == column && KeyCovers(type, part.order);
    });
  };
  return holds(indexes[index].columns) || holds(key());
}

}  // namespace minisql
