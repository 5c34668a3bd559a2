#include "index_svc/batches.h"

#include <algorithm>
#include <array>

#include "index_svc/tree/overflow.h"
#include "index_svc/tree/tree_editor.h"

namespace minisql::index {
namespace {

absl::Status Malformed(std::string_view field) {
  return Error(ErrorCode::kInvalid, "the request's {} are malformed", field);
}

size_t BatchBytes(uint32_t asked) {
  return asked == 0 ? kBatchBytes : std::min<size_t>(asked, 16 * kMiB);
}

absl::Status VetSizes(std::string_view key, std::string_view value) {
  if (key.size() <= kMaxKeyBytes && value.size() <= kMaxValueBytes) return absl::OkStatus();
  return Error(ErrorCode::kLimit,
               "a key of {} bytes with a value of {} is too large; the limits are {} and {}",
               key.size(), value.size(), kMaxKeyBytes, kMaxValueBytes);
}

bool ReadRange(ByteReader& in, Range* range) {
  constexpr uint8_t kAllFlags =
      RANGE_FLAG_LOW_OPEN | RANGE_FLAG_HIGH_OPEN | RANGE_FLAG_HIGH_UNBOUNDED;
  uint8_t flags = 0;
  std::string_view low;
  std::string_view high;
  if (!in.ReadByte(&flags) || flags > kAllFlags || !in.ReadString(&low) || !in.ReadString(&high)) {
    return false;
  }
  *range = {{low, (flags & RANGE_FLAG_LOW_OPEN) != 0}};
  if ((flags & RANGE_FLAG_HIGH_UNBOUNDED) == 0)
    range->high = {high, (flags & RANGE_FLAG_HIGH_OPEN) != 0};
  return true;
}

// Where a scan goes on: in the range at `offset` of the request's ranges, after `key` if it has
// one.
struct Resume {
  bool Parse(std::string_view bytes) {
    ByteReader in(bytes);
    if (!in.empty() && !in.ReadVarint(&offset)) return false;
    std::string_view after;
    if (in.ReadString(&after)) key = after;
    return in.empty();
  }

  void Write(std::string* bytes) const {
    AppendVarint(bytes, offset);
    if (key) AppendString(bytes, *key);
  }

  uint64_t offset = 0;
  std::optional<std::string_view> key;
};

struct Change {
  [[gnu::always_inline]] bool Read(ByteReader& in) {
    uint64_t id = 0;
    if (!in.ReadByte(&operation) || !in.ReadVarint(&id)) return false;
    tree = TreeId{id};
    return operation >= OPERATION_INSERT && operation <= OPERATION_DELETE && in.ReadString(&key) &&
           in.ReadString(&value);
  }

  bool is_conditional() const {
    return operation == OPERATION_INSERT || operation == OPERATION_UPDATE;
  }

  bool IsRefusedIf(bool found) const {
    return operation == (found ? OPERATION_INSERT : OPERATION_UPDATE);
  }

  uint8_t operation = OPERATION_UNSPECIFIED;
  TreeId tree{};
  std::string_view key;
  std::string_view value;
};

// Whether a change can be refused after another has been made. A savepoint copies every page that
// is changed, so for the few changes of one row it is cheaper to look their keys up beforehand.
absl::StatusOr<bool> MayBeRefusedMidway(ForestEditor& forest, std::string_view changes) {
  std::array<Change, 16> few;
  ByteReader in(changes);
  size_t count = 0;
  while (count < few.size() && few[count].Read(in)) ++count;
  if (!in.empty()) return true;
  for (size_t i = 1; i < count; ++i) {
    const Change& change = few[i];
    if (!change.is_conditional()) continue;
    if (std::any_of(&few[0], &few[i], [&](const Change& earlier) {
          return earlier.tree == change.tree && earlier.key == change.key;
        })) {
      return true;
    }
    ASSIGN_OR_RETURN(Tree* const tree, forest.Find(change.tree));
    ASSIGN_OR_RETURN(const bool found, tree->Contains(change.key));
    if (change.IsRefusedIf(found)) return true;
  }
  return false;
}

// Fails for all that is wrong with a request before anything has changed, and raises the guard if
// that is not enough.
absl::Status PrepareChanges(ForestEditor& forest, Guard& guard, std::string_view changes) {
  bool has_later_condition = false;
  bool is_first = true;
  for (ByteReader in(changes); !in.empty(); is_first = false) {
    Change change;
    if (!change.Read(in)) return Malformed("changes");
    RETURN_IF_ERROR(VetSizes(change.key, change.value));
    if (is_first) continue;
    RETURN_IF_ERROR(forest.Edit(change.tree).status());
    has_later_condition |= change.is_conditional();
  }
  if (!has_later_condition || !guard.is_needed()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const bool may_be_refused, MayBeRefusedMidway(forest, changes));
  if (may_be_refused) guard.Raise();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Outcome> GetBatch(Forest& forest, const GetRequest& request, GetResponse* response) {
  ASSIGN_OR_RETURN(Tree* const tree, forest.Find(TreeId{request.tree()}));
  const size_t max_bytes = BatchBytes(request.max_bytes());
  ByteWriter out(response->mutable_values());
  ByteReader keys(request.keys());
  uint32_t count = 0;
  for (; !keys.empty() && out.size() < max_bytes; ++count) {
    std::string_view key;
    if (!keys.ReadString(&key)) return Malformed("keys");
    RETURN_IF_ERROR(tree->Get(key, out));
  }
  response->set_count(count);
  return keys.empty() ? Outcome::kDone : Outcome::kMore;
}

absl::StatusOr<Outcome> ScanRanges(Forest& forest, const ScanRequest& request,
                                   ScanResponse* response) {
  static constexpr char kWholeTree[] = {RANGE_FLAG_HIGH_UNBOUNDED, 0, 0};
  const std::string_view ranges = request.ranges().empty()
                                      ? std::string_view(kWholeTree, sizeof kWholeTree)
                                      : std::string_view(request.ranges());
  Resume at;
  if (!at.Parse(request.resume()) || at.offset >= ranges.size()) return Malformed("resume bytes");
  ASSIGN_OR_RETURN(Tree* const tree, forest.Find(TreeId{request.tree()}));
  ByteWriter out(response->mutable_entries());
  ByteWriter counts(response->mutable_range_counts());
  ScanBatch batch = {.out = out,
                     .reverse = request.reverse(),
                     .keys_only = request.keys_only(),
                     .keys_unused = request.keys_unused(),
                     .max_bytes = BatchBytes(request.max_bytes()),
                     .max_count = request.limit() == 0 ? UINT64_MAX : request.limit()};

  response->clear_resume();
  for (ByteReader in(ranges.substr(at.offset));; at = {.offset = ranges.size() - in.size()}) {
    Range range;
    if (!ReadRange(in, &range)) return Malformed("ranges");
    if (at.key && batch.reverse) range.high = {*at.key, /*open=*/true};
    if (at.key && !batch.reverse) range.low = {*at.key, /*open=*/true};
    const uint64_t count_before = batch.count;
    ASSIGN_OR_RETURN(const bool complete, tree->Scan(range, batch));
    counts.Varint(batch.count - count_before);
    response->set_count(batch.count);
    if (batch.count == batch.max_count || (complete && in.empty())) return Outcome::kDone;
    if (batch.is_full()) {
      ASSIGN_OR_RETURN(at.key, tree->LastKey(range, batch));
      at.Write(response->mutable_resume());
      return Outcome::kMore;
    }
  }
}

absl::StatusOr<Outcome> ApplyChanges(ForestEditor& forest, Guard& guard,
                                     const WriteRequest& request, WriteResponse* response) {
  RETURN_IF_ERROR(PrepareChanges(forest, guard, request.changes()));
  response->set_refused(false);
  ByteWriter existed(response->mutable_existed());
  Change change;
  for (ByteReader in(request.changes()); change.Read(in);) {
    ASSIGN_OR_RETURN(TreeEditor* const tree, forest.Edit(change.tree));
    const PutMode mode = change.operation == OPERATION_INSERT   ? PutMode::kMustBeNew
                         : change.operation == OPERATION_UPDATE ? PutMode::kMustExist
                                                                : PutMode::kEither;
    ASSIGN_OR_RETURN(const bool found, change.operation == OPERATION_DELETE
                                           ? tree->Delete(change.key)
                                           : tree->Put(change.key, change.value, mode));
    if (change.IsRefusedIf(found)) {
      response->set_refused(true);
      return Outcome::kRefused;
    }
    existed.Byte(found ? 1 : 0);
  }
  if (request.new_stamp() != 0) RETURN_IF_ERROR(forest.SetStamp(request.new_stamp()));
  return Outcome::kDone;
}

absl::Status LoadEntries(ForestEditor& forest, const LoadRequest& request) {
  for (ByteReader in(request.entries()); !in.empty();) {
    std::string_view key;
    std::string_view value;
    if (!in.ReadString(&key) || !in.ReadString(&value)) return Malformed("entries");
    RETURN_IF_ERROR(VetSizes(key, value));
  }
  ASSIGN_OR_RETURN(TreeEditor* const tree, forest.Edit(TreeId{request.tree()}));
  return tree->Load(request.entries());
}

}  // namespace minisql::index
