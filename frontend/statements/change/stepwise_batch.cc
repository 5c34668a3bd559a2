// The part of StepwiseWriter that inserts many rows at once, where no trigger could tell.
//
// Each step is then taken for all rows before the next. If all succeed, and none has looked at the
// connection's counters, the order has made no difference. Otherwise all is undone, and the rows
// go one by one, which decides what is ignored, replaced or kept, and which error is given.

#include <algorithm>
#include <tuple>
#include <utility>
#include <vector>

#include "base/row_encoding.h"
#include "frontend/statements/change/stepwise_writer.h"
#include "frontend/statements/change/trigger_runner.h"

namespace minisql {
namespace {

// Fewer do not pay for the savepoint.
constexpr size_t kLeastRows = 3;

}  // namespace

bool StepwiseWriter::MayInsertTogether() {
  // The host would see the order, and calls that are undone and made again.
  return execution_.connection.host == nullptr && change_.kind == bound::Change::Kind::kInsert &&
         !goes_one_by_one_ && waiting_.size() >= kLeastRows * table_.columns.size() &&
         !table_.is_view && execution_.connection.options.optimize &&
         change_.returning.outputs.empty() && !plan_.assigned_key && nesting_.actions.empty() &&
         !nesting_.triggers().is_running() &&
         nesting_.triggers().AreIndependent(plan_.triggers, table_, change_.on_conflict);
}

absl::Status StepwiseWriter::TryToInsertTogether() {
  if (!MayInsertTogether()) return absl::OkStatus();
  ConnectionTransaction& transaction = execution_.connection.transaction;
  FunctionContext& functions = execution_.functions;
  RETURN_IF_ERROR(CheckInterrupt(execution_.context));
  RETURN_IF_ERROR(transaction.SetMark(execution_.context));
  auto counters = std::tie(execution_.changes, execution_.action_changes, execution_.last_insert_id,
                           functions.total_changes, functions.last_insert_rowid);
  const std::tuple<uint64_t, uint64_t, int64_t, int64_t, int64_t> before = counters;
  functions.saw_changes = false;

  absl::Status status = InsertTogether();
  if (status.ok() && !functions.saw_changes) {
    waiting_ = {};
    return transaction.DropMark(execution_.context);
  }
  execution_.resolution = Mode::kUnstated;
  functions.raised = FunctionContext::Raised::kNothing;
  if (InDoubt(status) || CodeOf(status) == ErrorCode::kTransactionLost) return status;
  counters = before;
  goes_one_by_one_ = true;
  return transaction.UndoToMark(execution_.context);
}

absl::Status StepwiseWriter::InsertTogether() {
  const Triggers& triggers = plan_.triggers;
  const size_t width = table_.width();
  const size_t given = table_.columns.size();
  const size_t count = waiting_.size() / given;
  // For each row, as in TriggerRows.
  std::vector<Value> shown(triggers.empty() ? 0 : count * 2 * width);
  const auto new_row = [&](size_t row) {
    return std::span(shown).subspan((2 * row + 1) * width, width);
  };
  const auto fire = [&](std::span<const HeldTrigger> held, size_t rows) {
    return nesting_.triggers().FireForEach(held, table_, std::span(shown).first(rows * 2 * width),
                                           change_.on_conflict);
  };

  bytes_.Reset();
  if (!triggers.before.empty()) {
    for (size_t row = 0; row < count; ++row) {
      std::ranges::copy(waiting_.subspan(row * given, given), new_row(row).begin());
      RETURN_IF_ERROR(ShowAsOffered(new_row(row)));
    }
    RETURN_IF_ERROR(fire(triggers.before, count));
  }

  size_t admitted = 0;
  {
    ByteWriter out(writer_.request().mutable_rows());
    RowChange change = NewChange(triggers, change_.on_conflict);
    for (size_t row = 0; row < count; ++row) {
      bytes_.Reset();
      std::ranges::copy(waiting_.subspan(row * given, given), change.after().begin());
      ASSIGN_OR_RETURN(const bool passes, Admit(change));
      if (!passes) continue;
      for (const Value value : change.after().first(given)) AppendValue(out, value);
      ++admitted;
    }
  }
  writer_.Address(catalog::WRITE_KIND_INSERT, {}, Mode::kAbort)
      .set_returning(!triggers.after.empty());
  RETURN_IF_ERROR(writer_.Write(RowWriter::Part::kEarly));
  if (triggers.after.empty() || admitted == 0) return absl::OkStatus();

  // The triggers' own writes reuse the response.
  std::vector<Value> stored(admitted * width);
  RETURN_IF_ERROR(Keep(writer_.response().rows(), stored));
  for (size_t row = 0; row < admitted; ++row)
    std::copy_n(&stored[row * width], width, new_row(row).begin());
  return fire(triggers.after, admitted);
}

}  // namespace minisql
