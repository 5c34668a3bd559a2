#include "catalog_svc/alter/sorter.h"

#include <algorithm>
#include <array>
#include <bit>
#include <deque>

#include "catalog_svc/trees/scratch.h"

namespace minisql::catalog {
namespace {

// Merging holds one block of each run, so this is small.
constexpr size_t kBlockBytes = 16 * kKiB;
constexpr ptrdiff_t kSmallTask = 48;
constexpr size_t kItemsPerKeepAlive = 100'000;

Entry EntryOf(const char* record) {
  const std::string_view key(record + 8, Load<uint32_t>(record));
  return {key, {key.data() + key.size(), Load<uint32_t>(record + 4)}};
}

// Past its end a key counts as zeros.
uint64_t HeadOf(std::string_view key, size_t depth) {
  if (depth + 8 <= key.size()) return __builtin_bswap64(Load<uint64_t>(key.data() + depth));
  char bytes[8] = {};
  if (depth < key.size()) CopyBytes(bytes, key.substr(depth));
  return __builtin_bswap64(Load<uint64_t>(bytes));
}

}  // namespace

class Sorter::RunReader {
 public:
  RunReader(File& file, std::span<const Block> blocks) : file_(file), blocks_(blocks) {}

  // Moves to the next entry. Gives false at the end.
  absl::StatusOr<bool> Next() {
    if (unread_.empty()) {
      if (blocks_.empty()) return false;
      bytes_.resize(blocks_[0].size);
      RETURN_IF_ERROR(file_.ReadExactly(blocks_[0].offset, bytes_));
      const bool intact = std::hash<std::string_view>()(bytes_) == blocks_[0].checksum;
      unread_ = ByteReader(intact ? bytes_ : std::string_view());
      blocks_ = blocks_.subspan(1);
    }
    if (!ReadEntry(unread_, &entry_)) {
      return Error(ErrorCode::kCorrupt, "a temporary file was damaged while an index was built");
    }
    head_ = HeadOf(entry_.key, 0);
    return true;
  }

  Entry entry() const { return entry_; }
  bool Follows(const RunReader& other) const {
    return head_ != other.head_ ? head_ > other.head_ : entry_.key > other.entry_.key;
  }

 private:
  File& file_;
  std::span<const Block> blocks_;
  std::string bytes_;
  ByteReader unread_{{}};
  Entry entry_;
  uint64_t head_ = 0;
};

absl::Status Sorter::Add(Entry entry) {
  char* const record = records_.Allocate(8 + entry.key.size() + entry.value.size());
  Store(record, static_cast<uint32_t>(entry.key.size()));
  Store(record + 4, static_cast<uint32_t>(entry.value.size()));
  CopyBytes(CopyBytes(record + 8, entry.key), entry.value);
  items_.push_back({HeadOf(entry.key, 0), record});
  // While it grows, the array is there twice.
  const size_t used = records_.capacity() + 2 * items_.size() * sizeof(Item);
  return used < budget_bytes_ ? absl::OkStatus() : Spill();
}

void Sorter::SortStep(Task task, std::vector<Task>& tasks) {
  const std::span<Item> items(task.begin, task.end);
  uint64_t differing = 0;
  for (const Item& item : items) differing |= item.head ^ items[0].head;

  if (differing == 0) {
    task.depth += 8;
    bool more = false;
    for (Item& item : items) {
      const std::string_view key = EntryOf(item.record).key;
      item.head = HeadOf(key, task.depth);
      more |= key.size() > task.depth;
    }
    if (more) return tasks.push_back(task);
  }
  if (differing == 0 || task.end - task.begin <= kSmallTask) {
    return std::sort(task.begin, task.end, [](const Item& a, const Item& b) {
      return a.head != b.head ? a.head < b.head : EntryOf(a.record).key < EntryOf(b.record).key;
    });
  }

  // Distributes the items in place, by the first eight bits in which they are not all alike.
  const int shift = std::max(0, static_cast<int>(std::bit_width(differing)) - 8);
  const auto digit = [shift](const Item& item) { return static_cast<uint8_t>(item.head >> shift); };
  std::array<size_t, 256> counts{};
  for (const Item& item : items) ++counts[digit(item)];
  std::array<Item*, 256> next;
  std::array<Item*, 256> ends;
  Item* at = task.begin;
  for (size_t bucket = 0; bucket < 256; ++bucket) {
    next[bucket] = at;
    at += counts[bucket];
    ends[bucket] = at;
    if (counts[bucket] > 1) tasks.push_back({next[bucket], at, task.depth});
  }
  for (size_t bucket = 0; bucket < 256; ++bucket) {
    while (next[bucket] != ends[bucket]) {
      Item item = *next[bucket];
      while (digit(item) != bucket) std::swap(item, *next[digit(item)]++);
      *next[bucket]++ = item;
    }
  }
}

absl::Status Sorter::SortItems() {
  if (items_.empty()) return absl::OkStatus();
  std::vector<Task> tasks = {{items_.data(), items_.data() + items_.size(), 0}};
  for (size_t work = 0; !tasks.empty();) {
    const Task task = tasks.back();
    tasks.pop_back();
    SortStep(task, tasks);
    work += task.end - task.begin;
    if (work >= kItemsPerKeepAlive) {
      work = 0;
      RETURN_IF_ERROR(keep_alive_());
    }
  }
  return absl::OkStatus();
}

absl::Status Sorter::VisitItems(IndexTransaction::EntryVisitor visit) {
  constexpr size_t kAhead = 16;
  RETURN_IF_ERROR(SortItems());
  for (size_t i = 0; i < items_.size(); ++i) {
    if (i + kAhead < items_.size()) __builtin_prefetch(items_[i + kAhead].record + 8);
    RETURN_IF_ERROR(visit(EntryOf(items_[i].record)));
  }
  items_.clear();
  records_ = Arena();
  return absl::OkStatus();
}

absl::Status Sorter::Spill() {
  if (items_.empty()) return absl::OkStatus();
  if (file_ == nullptr) {
    ASSIGN_OR_RETURN(file_, env_.OpenTemporary());
  }
  std::vector<Block>& run = runs_.emplace_back();
  Scratch block;
  const auto write = [&] {
    run.push_back({file_size_, block.size(), std::hash<std::string_view>()(block.view())});
    RETURN_IF_ERROR(file_->Write(file_size_, block.view()));
    file_size_ += block.size();
    block.Restart();
    return keep_alive_();
  };
  RETURN_IF_ERROR(VisitItems([&](Entry entry) {
    if (block.size() >= kBlockBytes) RETURN_IF_ERROR(write());
    block.writer().String(entry.key);
    block.writer().String(entry.value);
    return absl::OkStatus();
  }));
  return write();
}

absl::Status Sorter::Merge(IndexTransaction::EntryVisitor visit) {
  std::deque<RunReader> readers;
  std::vector<RunReader*> heap;
  for (const std::vector<Block>& run : runs_) {
    heap.push_back(&readers.emplace_back(*file_, run));
    RETURN_IF_ERROR(heap.back()->Next().status());
  }
  const auto follows = [](const RunReader* a, const RunReader* b) { return a->Follows(*b); };
  std::make_heap(heap.begin(), heap.end(), follows);
  while (!heap.empty()) {
    std::pop_heap(heap.begin(), heap.end(), follows);
    RETURN_IF_ERROR(visit(heap.back()->entry()));
    ASSIGN_OR_RETURN(const bool more, heap.back()->Next());
    if (more) {
      std::push_heap(heap.begin(), heap.end(), follows);
    } else {
      heap.pop_back();
    }
  }
  return absl::OkStatus();
}

absl::Status Sorter::Finish(IndexTransaction::EntryVisitor visit) {
  if (runs_.empty()) return VisitItems(visit);
  RETURN_IF_ERROR(Spill());
  items_ = std::vector<Item>();
  return Merge(visit);
}

}  // namespace minisql::catalog
