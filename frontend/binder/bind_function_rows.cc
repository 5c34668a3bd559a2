// Table-valued functions in FROM.

#include "frontend/binder/binder.h"

namespace minisql::bound {

absl::StatusOr<Source*> Binder::BindFunctionRows(const ast::Source& from, Scope& scope) {
  const ast::Name& name = from.table.name;
  const absl::StatusOr<const TableFunction*> found =
      FindTableFunction(name.text, from.arguments.size(), options_.table_functions);
  if (!found.ok()) return At(Place(name.span), found.status());
  const TableFunction& function = **found;

  if (function.owner != nullptr) ++counts_.schema_names;

  Source* source = arena_.New<Source>();
  source->kind = Source::Kind::kFunction;
  source->name = from.alias.empty() ? function.name : arena_.Copy(from.alias.text);
  source->function = &function;
  source->span = Place(from.span);
  scope.bars_aggregates = "FROM";
  ASSIGN_OR_RETURN(source->arguments, BindAll(from.arguments, scope));
  Expect(source->arguments, function.argument_type);

  const std::span<Column> columns = arena_.NewArray<Column>(function.columns.size());
  for (size_t i = 0; i < columns.size(); ++i) {
    columns[i] = {.name = function.columns[i].name,
                  .data_type = function.columns[i].type,
                  .affinity = Affinity::kBlob,
                  .affinity_applied = true,
                  .may_be_json = function.columns[i].may_be_json};
  }
  AddToScope(*source, columns, scope);
  return source;
}

absl::Status Binder::CheckFunctionsOf(const Source& join) const {
  const Source* misplaced = join.left->is_lateral() ? join.left : nullptr;
  const bool keeps_right = join.join == ast::JoinKind::kRight || join.join == ast::JoinKind::kFull;
  for (const Expr* argument : join.right->arguments) {
    ForEachSlot(*argument, [&](Slot slot) {
      if (keeps_right || !Provides(*join.left, slot)) misplaced = join.right;
    });
  }
  if (misplaced == nullptr) return absl::OkStatus();
  return Fail(misplaced->span, ErrorCode::kInvalid,
              "the arguments of {}() may read only the left side of its own inner or LEFT join",
              misplaced->function->name);
}

}  // namespace minisql::bound
