#include "frontend/executor/frame.h"

#include "frontend/executor/table_reader.h"

namespace minisql::exec {

Frame::~Frame() {
  End();
  while (newest_ != nullptr) std::exchange(newest_, newest_->older_)->~FramePart();
}

void Frame::Begin(Context& context, bool analyze) {
  End();
  context_ = &context;
  analyzing_ = analyze;
  owns_transaction_ = false;
  stamp_tested_ = false;
  ForgetStack();
}

bool Frame::HasStackAt(uintptr_t here) {
  if (!StackHasRoom()) return false;
  deepest_checked_ = here;
  return true;
}

void Frame::End() {
  if (context_ == nullptr) return;
  for (FramePart* part = newest_; part != nullptr; part = part->older_) part->Release();
  if (owns_transaction_ && context_->transaction != 0) EndSnapshot(*context_);
  context_ = nullptr;
}

const Operator* Frame::OperatorOf(const plan::Step& step) const {
  for (const FramePart* part = newest_; part != nullptr; part = part->older_) {
    if (part->step_ == &step) return static_cast<const Operator*>(part);
  }
  return nullptr;
}

absl::Status Operator::TimedOpen() {
  Env& env = *frame_.context().env;
  const int64_t start = env.MonotonicMicros();
  absl::Status status = Start();
  statistics_.micros += env.MonotonicMicros() - start;
  ++statistics_.opens;
  return status;
}

absl::StatusOr<Rows> Operator::TimedNext() {
  Env& env = *frame_.context().env;
  const int64_t start = env.MonotonicMicros();
  absl::StatusOr<Rows> rows = Produce();
  statistics_.micros += env.MonotonicMicros() - start;
  if (rows.ok()) statistics_.rows += rows->size();
  return rows;
}

}  // namespace minisql::exec
