#include "base/spill/pieces.h"

#include <algorithm>

#include "base/limits.h"

namespace minisql {

absl::Status Pieces::Append(std::string_view bytes) {
  if (bytes.empty()) return absl::OkStatus();
  if (!empty() && newest_.size() + bytes.size() > std::min(kMiB, context_->memory.limit / 8)) {
    if (older_ == nullptr) older_ = std::make_unique<Spool>(*context_);
    newest_.reserve(bytes.size());  // So that nothing can fail once the piece has moved.
    RETURN_IF_ERROR(older_->Append(newest_));
    newest_.clear();
  }
  newest_.append(bytes);
  return absl::OkStatus();
}

absl::Status Pieces::ForEach(absl::FunctionRef<absl::Status(std::string_view)> visit) const {
  if (older_ != nullptr) {
    Spool::Reader reader(*older_);
    for (std::string_view piece;;) {
      ASSIGN_OR_RETURN(const bool found, reader.Next(&piece));
      if (!found) break;
      RETURN_IF_ERROR(visit(piece));
    }
  }
  return empty() ? absl::OkStatus() : visit(newest_);
}

}  // namespace minisql
