#include "buffer_svc/store/write_queue.h"

#include <algorithm>

#include "base/error.h"

namespace minisql::buffer {
namespace {

// Nobody rings for a holder that dies.
constexpr int64_t kLookEveryMicros = 10'000;

// Tickets wrap around.
bool IsBefore(uint32_t a, uint32_t b) { return static_cast<int32_t>(a - b) < 0; }

// Makes `ticket` and all before it a thing of the past.
void MovePast(Board& board, uint32_t ticket) {
  uint32_t first = board.first_in_line;
  while (!IsBefore(ticket, first) &&
         !board.first_in_line.compare_exchange_weak(first, ticket + 1)) {
  }
}

}  // namespace

absl::StatusOr<bool> WriteQueue::Acquire(int64_t deadline, absl::FunctionRef<absl::Status()> poll) {
  MINISQL_ASSERT(membership_.is_member() && !is_held_);
  Board& board = *membership_.board();
  if (id_ == WriterId::kNobody) {
    const WriterId id{env_.Random() | 1};
    RETURN_IF_ERROR(ShareLock(store_, locks::OfWriter(id)));
    id_ = id;
  }
  if (board.next_ticket == board.first_in_line) {
    ASSIGN_OR_RETURN(const bool locked, TryToTake());
    if (locked) return true;
  }
  uint32_t ticket = board.next_ticket++;
  absl::StatusOr<bool> locked = Wait(ticket, deadline, poll);
  if (locked.value_or(false)) {
    MovePast(board, ticket);
    return true;
  }
  MINISQL_ASSERT(!is_held_);
  // A ticket at either end of the line can be taken out. Any other is passed over in its turn.
  uint32_t first = ticket;
  uint32_t next = ticket + 1;
  if (board.first_in_line.compare_exchange_strong(first, next)) {
    RingFirst();
  } else if (IsBefore(first, ticket)) {
    board.next_ticket.compare_exchange_strong(next, ticket);
  }
  return locked;
}

absl::StatusOr<bool> WriteQueue::Wait(uint32_t& ticket, int64_t deadline,
                                      absl::FunctionRef<absl::Status()> poll) {
  Board& board = *membership_.board();
  // Who was first in line when the lock was last seen idle, and since when it has been.
  uint32_t idle_first = 0;
  int64_t idle_since = 0;
  for (bool has_waited = false;; has_waited = true) {
    std::atomic<uint32_t>& bell = board.bells[ticket % board.bells.size()];
    const uint32_t rings = bell;
    const uint32_t first = board.first_in_line;
    const int64_t now = env_.MonotonicMicros();
    const bool is_late = now >= deadline;
    if (IsBefore(ticket, first) && !is_late) {
      ticket = board.next_ticket++;
      continue;
    }
    // The last try is out of turn: the line ahead may be of the dead.
    bool may_take = ticket == first || is_late;
    if (!may_take && has_waited) {
      ASSIGN_OR_RETURN(const bool is_idle, IsGone(board.writer));
      if (!is_idle || idle_since == 0 || first != idle_first) idle_since = is_idle ? now : 0;
      idle_first = first;
      may_take = is_idle && now - idle_since >= kLookEveryMicros;
    }
    if (may_take) {
      ASSIGN_OR_RETURN(const bool locked, TryToTake());
      if (locked || is_late) return locked;
    }
    RETURN_IF_ERROR(poll());
    membership_.memory().Wait(bell, rings, std::min(kLookEveryMicros, deadline - now));
  }
}

absl::StatusOr<bool> WriteQueue::IsGone(WriterId holder) {
  if (holder == WriterId::kNobody) return true;
  ASSIGN_OR_RETURN(const std::optional<LockRange> sign, store_.FindLock(locks::OfWriter(holder)));
  return !sign;
}

absl::StatusOr<bool> WriteQueue::TryToTake() {
  std::atomic<WriterId>& writer = membership_.board()->writer;
  WriterId holder = writer;
  while (true) {
    ASSIGN_OR_RETURN(const bool is_gone, IsGone(holder));
    if (!is_gone) return false;
    is_held_ = writer.compare_exchange_strong(holder, id_);
    if (is_held_) return true;
  }
}

bool WriteQueue::IsStillHeld() const { return is_held_ && membership_.board()->writer == id_; }

void WriteQueue::Release() {
  MINISQL_ASSERT(is_held_);
  is_held_ = false;
  WriterId holder = id_;
  membership_.board()->writer.compare_exchange_strong(holder, WriterId::kNobody);
  RingFirst();
}

void WriteQueue::RingFirst() {
  Board& board = *membership_.board();
  const uint32_t first = board.first_in_line;
  if (board.next_ticket == first) return;
  std::atomic<uint32_t>& bell = board.bells[first % board.bells.size()];
  ++bell;
  membership_.memory().Wake(bell);
}

}  // namespace minisql::buffer
