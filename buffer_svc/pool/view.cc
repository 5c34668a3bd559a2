#include "buffer_svc/pool/view.h"

#include "base/mutex.h"
#include "buffer_svc/pool/transaction.h"
#include "proto/buffer.rpc.h"

namespace minisql::buffer {

absl::StatusOr<PageGuard> View::Pin(PageId id) {
  PageGuard guard;
  RETURN_IF_ERROR(Repin(id, &guard));
  return guard;
}

std::optional<FrameId> View::FindChanged(PageId id) const {
  MINISQL_ASSERT(is_transaction_);
  return static_cast<const Transaction*>(this)->FrameOf(id);
}

absl::StatusOr<FrameId> View::Load(PageId id, PinSlot& pin) {
  pin.store(kNoFrame, std::memory_order_release);
  if (is_transaction_) return static_cast<Transaction*>(this)->LoadAndPin(id, pin);
  return pool_.Load(*call_, id, version_, pin);
}

const char* View::AddressOf(PageId id) const {
  FrameId frame = is_transaction_ ? FindChanged(id).value_or(kNoFrame) : kNoFrame;
  if (frame == kNoFrame) frame = frames_.Find(id, version_);
  return frame == kNoFrame ? nullptr : frames_.data(frame);
}

absl::Status View::Verify(PageId id) {
  // The store has not seen such a page yet.
  if (is_transaction_ && static_cast<Transaction*>(this)->HasChanged(id)) return absl::OkStatus();
  return pool_.Read(*call_, pool_.epoch_, version_, id, 0).status();
}

absl::StatusOr<uint32_t> View::PageCount() {
  if (is_transaction_) return static_cast<Transaction*>(this)->page_count();
  ReadRequest request;
  ReadResponse response;
  request.set_epoch(pool_.epoch_);
  request.set_version(Number(version_));
  RETURN_IF_ERROR(pool_.Watch(request.epoch(), pool_.store_.Read({}, request, &response)));
  return response.page_count();
}

Snapshot::Snapshot(const View& view) : pool_(view.pool_), version_(view.version_) {
  const MutexLock lock(pool_.mutex_);
  const auto entry = pool_.snapshots_.try_emplace(version_, 0).first;
  if (entry->second++ != 0 || pool_.peers_ == nullptr) return;
  status_ = pool_.peers_->Keep(version_);
  if (!status_.ok()) pool_.snapshots_.erase(entry);
}

Snapshot::~Snapshot() {
  if (!status_.ok()) return;
  const MutexLock lock(pool_.mutex_);
  const auto entry = pool_.snapshots_.find(version_);
  MINISQL_ASSERT(entry != pool_.snapshots_.end() && entry->second > 0);
  if (--entry->second != 0) return;
  pool_.snapshots_.erase(entry);
  if (pool_.peers_ != nullptr) pool_.peers_->Drop(version_);
}

}  // namespace minisql::buffer
