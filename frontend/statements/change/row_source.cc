#include "frontend/statements/change/row_source.h"

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"

namespace minisql {

RowSource::RowSource(const bound::Change& change, const KeyedRow* keyed_row,
                     std::span<const uint32_t> old_columns, const Compilation& compilation)
    : change_(change), keyed_row_(keyed_row), old_columns_(old_columns), compilation_(compilation) {
  const size_t key_size =
      change.kind == bound::Change::Kind::kInsert ? 0 : change.table->key().size();
  values_ = compilation.arena.NewArray<Value>(key_size + change.columns.size());
  if (!old_columns.empty()) old_ = compilation.arena.NewArray<Value>(change.table->columns.size());
}

absl::Status RowSource::Compile() {
  if (!change_.computed_cells.outputs.empty()) {
    ASSIGN_OR_RETURN(computed_cells_, RowExpressions::Plan(change_.computed_cells, compilation_));
  }
  return change_.rows != nullptr && keyed_row_ == nullptr ? PlanQuery() : absl::OkStatus();
}

absl::Status RowSource::PlanQuery() {
  const std::span<bool> wanted = compilation_.arena.NewArray<bool>(change_.rows->columns.size());
  std::fill_n(wanted.begin(), values_.size(), true);
  for (const uint32_t column : old_columns_) wanted[values_.size() + column] = true;
  ASSIGN_OR_RETURN(query_, Query::Plan(*change_.rows, compilation_, wanted));
  return absl::OkStatus();
}

absl::Status RowSource::Read(bool analyze, Visitor visit) {
  if (change_.rows == nullptr) return ReadCells(visit);
  bytes_.Reset();
  took_keyed_row_ =
      keyed_row_ != nullptr && keyed_row_->Fill(compilation_.context.parameters, bytes_, values_);
  return took_keyed_row_ ? visit(values_, {}) : ReadQuery(analyze, visit);
}

bool RowSource::IsKeyedIn(std::span<const Value> parameters, size_t runs) {
  const size_t count = parameters.size() / runs;
  for (size_t run = 0; run < runs; ++run) {
    bytes_.Reset();
    if (!keyed_row_->Fill(parameters.subspan(run * count, count), bytes_, values_)) return false;
  }
  return true;
}

absl::Status RowSource::ReadQuery(bool analyze, Visitor visit) {
  if (query_ == nullptr) RETURN_IF_ERROR(PlanQuery());
  return ForEachBatch(*query_, compilation_.context, analyze, [&](const Batch& batch) {
    for (size_t row = 0; row < batch.size(); ++row) {
      for (size_t i = 0; i < values_.size(); ++i) values_[i] = batch.at(row, i);
      for (const uint32_t column : old_columns_)
        old_[column] = batch.at(row, values_.size() + column);
      RETURN_IF_ERROR(visit(values_, old_));
    }
    return absl::OkStatus();
  });
}

absl::Status RowSource::ReadCells(Visitor visit) {
  if (change_.cells.empty()) return visit({}, {});
  Context& context = compilation_.context;
  const Value* computed = nullptr;
  const absl::Cleanup close = [&] {
    if (computed_cells_ != nullptr) computed_cells_->Close();
  };
  if (computed_cells_ != nullptr) {
    computed_cells_->Open(context);
    ASSIGN_OR_RETURN(const auto values, computed_cells_->Evaluate({}));
    computed = values.data();
  }
  for (size_t at = 0, row = 0; at < change_.cells.size(); ++row) {
    for (Value& value : values_) {
      const bound::Cell& cell = change_.cells[at++];
      value = cell.expr == nullptr                         ? cell.literal
              : cell.expr->kind == bound::Kind::kParameter ? context.parameters[cell.expr->number]
                                                           : *computed++;
    }
    if (absl::Status status = visit(values_, {}); !status.ok())
      return At(PlaceOfRow(change_, row), std::move(status));
  }
  return absl::OkStatus();
}

std::vector<std::string> RowSource::Explain() const {
  if (query_ != nullptr && !took_keyed_row_) return query_->Explain();
  if (keyed_row_ != nullptr)
    return {fmt::format("Search {} using primary key, within the write", change_.table->name)};
  const size_t count = change_.cells.empty() ? 1 : change_.cells.size() / values_.size();
  return {fmt::format("Values: {} row{}", count, count == 1 ? "" : "s")};
}

Span PlaceOfRow(const bound::Change& change, uint64_t row, std::optional<uint32_t> column) {
  const size_t width = change.columns.size();
  const std::span<const bound::Cell> cells =
      change.cells.subspan(row % (change.cells.size() / width) * width, width);
  const auto given = std::find(change.columns.begin(), change.columns.end(), column);
  if (given != change.columns.end()) return cells[given - change.columns.begin()].span;
  const size_t start = cells.front().span.offset;
  return {start, cells.back().span.offset + cells.back().span.length - start};
}

}  // namespace minisql
