#include "index_svc/testing/tree_model.h"

#include <algorithm>

#include "base/bytes.h"

namespace minisql::index {
namespace {

using sim::Choices;

// Keeps a step quick.
constexpr size_t kMaxTreeBytes = 200'000;
constexpr size_t kMaxTreeKeys = 1'500;

std::string BigEndian(uint32_t number) {
  std::string bytes(sizeof number, '\0');
  Store(bytes.data(), __builtin_bswap32(number));
  return bytes;
}

bool IsLarge(const std::map<std::string, std::string>& entries, uint32_t max_fanout) {
  size_t bytes = 0;
  for (const auto& [key, value] : entries) bytes += key.size() + value.size();
  // With a fan-out, a few keys make many pages.
  return bytes > kMaxTreeBytes || entries.size() > (max_fanout == 0 ? kMaxTreeKeys : 150);
}

bool Same(const Entries& found, const std::map<std::string, std::string>& expected) {
  return std::equal(
      found.begin(), found.end(), expected.begin(), expected.end(),
      [](const auto& a, const auto& b) { return a.first == b.first && a.second == b.second; });
}

}  // namespace

std::string TreeModel::NewKey() {
  // Around the longest key that a node stores whole, and beyond a page.
  constexpr size_t kLengths[] = {12, 130, 300, 505, 508, 511, 600, 4500};
  const size_t length = kLengths[key_style_ / 8];
  std::string number = BigEndian(random_() % 2000);
  switch (key_style_ % 8) {
    case 0: {  // Short or empty, and often a prefix of another.
      std::string key(random_() % 7, '\0');
      for (char& byte : key) byte = "\0\1a\xff"[random_() % 4];
      return key;
    }
    case 1:
      return number;
    case 2:
      return BigEndian(random_());
    case 3:  // Long separators.
      return std::string(length, 'p') + number;
    case 4:  // Short separators.
      return number + std::string(length, 's');
    case 5:  // Separators of both kinds, and prefixes that come and go.
      return std::string(length, static_cast<char>('a' + random_() % 12)) + number;
    case 6:
      return std::string(random_() % (length + 8), 'p');
    default:  // Equal heads.
      return std::string(1, static_cast<char>(random_() % 3)) + "same head" + number;
  }
}

std::string TreeModel::SomeKey(const Map& entries) {
  if (entries.empty() || random_() % 4 == 0) return NewKey();
  return std::next(entries.begin(), random_() % entries.size())->first;
}

std::string TreeModel::NewValue() {
  std::string value(value_size_ - random_() % (value_size_ / 4 + 1), '\0');
  const uint32_t start = random_();
  for (size_t i = 0; i < value.size(); i += 7) value[i] = static_cast<char>(start + i / 7);
  return value;
}

absl::Status TreeModel::Start(Choices& choices) {
  options_.cache_bytes = choices.Among<size_t>({24, 100, 2000}) * 4096;
  RETURN_IF_ERROR(index_.Open(options_));
  return CreateOrDrop(choices);
}

absl::Status TreeModel::Step(Choices& choices) {
  random_.seed(choices.Below(1 << 16) + 1);
  key_style_ = choices.Below(64);
  value_size_ = choices.Among<size_t>({0, 0, 3, 20, 140, 140, 700, 1500, 2100, 4500, 9000});
  RETURN_IF_ERROR(Act(choices));
  return Verify(writer_, forest_);
}

absl::Status TreeModel::Finish() {
  for (const Reader& reader : readers_) RETURN_IF_ERROR(Verify(reader.transaction, reader.forest));
  RETURN_IF_ERROR(Reopen(/*lose_power=*/true));
  RETURN_IF_ERROR(Verify(0, forest_));
  for (const auto& [id, tree] : forest_) RETURN_IF_ERROR(VerifyShape(id, tree));
  return absl::OkStatus();
}

absl::Status TreeModel::Act(Choices& choices) {
  const uint64_t action = choices.Below(32);
  if (action == 31 || forest_.empty()) return CreateOrDrop(choices);
  auto& [id, tree] = *std::next(forest_.begin(), choices.Below(forest_.size()));
  if (action < 17) return Write(choices, id, tree.entries);
  if (action < 19) return Load(choices, id, tree.entries);
  if (action < 22) return Read(choices, writer_, forest_);
  if (action < 26) return MoveTransaction(choices);
  if (action == 26) return VerifyShape(id, tree);
  if (action == 27) return Reopen(/*lose_power=*/choices.OneIn(2));
  if (action == 28) {
    CompactResponse response;
    const absl::Status status = index_.service().Compact({}, {}, &response);
    MODEL_EXPECT(CodeOf(status) == (writer_ == 0 ? ErrorCode::kOk : ErrorCode::kBusy));
    ASSIGN_OR_RETURN(const CheckResponse check, index_.Check(0));
    MODEL_EXPECT(writer_ != 0 || check.free_pages() == 0);
    return absl::OkStatus();
  }
  if (readers_.size() < 2 && action == 29) {
    ASSIGN_OR_RETURN(const uint64_t transaction, index_.Begin(/*write=*/false));
    readers_.push_back({transaction, writer_ == 0 ? forest_ : saved_[0]});
  } else if (!readers_.empty()) {
    RETURN_IF_ERROR(Read(choices, readers_[0].transaction, readers_[0].forest));
    RETURN_IF_ERROR(Verify(readers_[0].transaction, readers_[0].forest));
    RETURN_IF_ERROR(index_.Commit(readers_[0].transaction));
    readers_.erase(readers_.begin());
  }
  return absl::OkStatus();
}

absl::Status TreeModel::CreateOrDrop(Choices& choices) {
  if (forest_.size() == 2) {
    const auto victim = std::next(forest_.begin(), choices.Below(2));
    RETURN_IF_ERROR(index_.DropTree(writer_, victim->first));
    MODEL_EXPECT(CodeOf(index_.ReadAll(writer_, victim->first).status()) == ErrorCode::kNotFound);
    forest_.erase(victim);
    return absl::OkStatus();
  }
  const auto max_fanout = choices.Among<uint32_t>({0, 0, 0, 0, 0, 3, 3, 4, 5, 6, 19, 100, 101});
  ASSIGN_OR_RETURN(const uint64_t id, index_.CreateTree(writer_, max_fanout));
  MODEL_EXPECT(forest_.emplace(id, Tree{max_fanout}).second);
  return absl::OkStatus();
}

absl::Status TreeModel::Write(Choices& choices, uint64_t id, Map& entries) {
  enum Pattern { kAdd, kAscend, kMix, kConditional, kDeleteRun, kThin, kResize };
  Pattern pattern =
      choices.Among({kAdd, kAdd, kAdd, kAscend, kMix, kConditional, kDeleteRun, kThin, kResize});
  if (IsLarge(entries, forest_[id].max_fanout)) pattern = choices.Among({kDeleteRun, kThin});
  size_t count = 1 + choices.Below(choices.OneIn(3) ? 4 : 256);
  if (value_size_ > 1000 || key_style_ / 8 == 7) count = 1 + count / 6;

  std::vector<TestIndex::Change> changes;
  auto at = entries.lower_bound(SomeKey(entries));
  const std::string stem = entries.empty() ? "" : entries.rbegin()->first.substr(0, 700);
  for (size_t i = 0; i < count; ++i) {
    if (pattern == kAdd || pattern == kAscend) {
      changes.push_back(
          {OPERATION_PUT, id, pattern == kAdd ? NewKey() : stem + BigEndian(i), NewValue()});
    } else if (pattern == kMix || pattern == kThin) {
      const bool puts = pattern == kMix && random_() % 2 == 0;
      changes.push_back(
          {puts ? OPERATION_PUT : OPERATION_DELETE, id, SomeKey(entries), puts ? NewValue() : ""});
    } else if (pattern == kConditional) {
      const std::string key = SomeKey(entries);
      const bool inserts = entries.contains(key) == (random_() % 32 == 0);
      changes.push_back({inserts ? OPERATION_INSERT : OPERATION_UPDATE, id, key, NewValue()});
    } else if (at != entries.end()) {
      changes.push_back(
          {pattern == kResize ? OPERATION_UPDATE : OPERATION_DELETE, id, at++->first, NewValue()});
    }
  }
  if (choices.OneIn(3)) std::reverse(changes.begin(), changes.end());

  ASSIGN_OR_RETURN(const WriteResponse response, index_.Write(writer_, changes));
  Map after = entries;
  std::string existed;
  for (const auto& [operation, tree, key, value] : changes) {
    const bool found = after.contains(key);
    if (operation == (found ? OPERATION_INSERT : OPERATION_UPDATE)) break;
    existed += found ? '\1' : '\0';
    if (operation == OPERATION_DELETE) {
      after.erase(key);
    } else {
      after[key] = value;
    }
  }
  MODEL_EXPECT(response.existed() == existed && response.transaction() == writer_);
  MODEL_EXPECT(response.refused() == (existed.size() < changes.size()));
  if (!response.refused()) entries = std::move(after);
  return absl::OkStatus();
}

// A load that starts at or below the last key is refused, wherever in a leaf its place would be.
absl::Status TreeModel::LoadAmidKeys(uint64_t id, const Map& entries) {
  for (int tries = 0; tries < 16 && !entries.empty(); ++tries) {
    std::string key = SomeKey(entries);
    if (random_() % 4 != 0) key += '\0';  // The next key that there can be.
    if (key > entries.rbegin()->first) continue;
    Entries loaded = {{key, NewValue()}};
    if (random_() % 2 == 0) loaded.emplace_back(entries.rbegin()->first + '\1', NewValue());
    MODEL_EXPECT(CodeOf(index_.Load(writer_, id, loaded)) == ErrorCode::kInvalid);
  }
  return absl::OkStatus();
}

absl::Status TreeModel::Load(Choices& choices, uint64_t id, Map& entries) {
  RETURN_IF_ERROR(LoadAmidKeys(id, entries));
  if (IsLarge(entries, forest_[id].max_fanout)) return absl::OkStatus();
  const std::string stem = entries.empty() ? "" : entries.rbegin()->first.substr(0, 20);
  Map added;
  for (size_t count = choices.Below(value_size_ > 1000 ? 40 : 256); count > 0; --count) {
    std::string key = stem + NewKey();
    if (entries.empty() || key > entries.rbegin()->first) added[std::move(key)] = NewValue();
  }
  Entries sorted(added.begin(), added.end());
  if (choices.OneIn(8) && !(entries.empty() && added.empty())) {
    // One entry comes twice, either at once or after larger ones.
    const Entries::value_type again =
        added.empty() ? Entries::value_type(*entries.rbegin()) : sorted[random_() % sorted.size()];
    sorted.insert(random_() % 2 == 0 ? sorted.end() : std::ranges::lower_bound(sorted, again),
                  again);
    MODEL_EXPECT(CodeOf(index_.Load(writer_, id, sorted)) == ErrorCode::kInvalid);
    return absl::OkStatus();
  }
  entries.merge(added);
  return index_.Load(writer_, id, sorted);
}

absl::Status TreeModel::Read(Choices& choices, uint64_t transaction, const Forest& forest) {
  if (forest.empty()) return absl::OkStatus();
  const auto& [id, tree] = *std::next(forest.begin(), choices.Below(forest.size()));
  ScanRequest request;
  request.set_tree(id);
  request.set_reverse(choices.OneIn(2));
  request.set_keys_only(choices.OneIn(4));
  request.set_max_bytes(choices.Among<uint32_t>({0, 1, 3000}));
  request.set_limit(choices.OneIn(3) ? choices.Below(64) : 0);
  uint64_t left = request.limit() == 0 ? UINT64_MAX : request.limit();
  std::vector<Entries> expected;
  std::vector<std::string> keys;
  for (size_t ranges = 1 + choices.Below(4); ranges > 0; --ranges) {
    const uint64_t flags = choices.Below(8);
    const std::string low = keys.emplace_back(SomeKey(tree.entries));
    const std::string high = keys.emplace_back(random_() % 8 == 0 ? low : SomeKey(tree.entries));
    request.mutable_ranges()->push_back(static_cast<char>(flags));
    AppendString(request.mutable_ranges(), low);
    AppendString(request.mutable_ranges(), high);
    if (left == 0) continue;
    Entries& in_range = expected.emplace_back();
    for (const auto& [key, value] : tree.entries) {
      const bool is_above = (flags & RANGE_FLAG_LOW_OPEN) != 0 ? key > low : key >= low;
      const bool is_below = (flags & RANGE_FLAG_HIGH_UNBOUNDED) != 0 ||
                            ((flags & RANGE_FLAG_HIGH_OPEN) != 0 ? key < high : key <= high);
      if (is_above && is_below) in_range.emplace_back(key, request.keys_only() ? "" : value);
    }
    if (request.reverse()) std::reverse(in_range.begin(), in_range.end());
    in_range.resize(std::min<uint64_t>(in_range.size(), left));
    left -= in_range.size();
  }
  ASSIGN_OR_RETURN(const std::vector<Entries> found, index_.Scan(transaction, request));
  MODEL_EXPECT(found == expected);

  // The same values come if the keys are not wanted, and the last one with its key.
  request.set_keys_unused(true);
  ASSIGN_OR_RETURN(std::vector<Entries> keyless, index_.Scan(transaction, request));
  MODEL_EXPECT(keyless.size() == expected.size());
  for (size_t range = 0; range < expected.size(); ++range) {
    MODEL_EXPECT(keyless[range].size() == expected[range].size());
    for (size_t i = 0; i + 1 < keyless[range].size(); ++i) {
      if (keyless[range][i].first.empty()) keyless[range][i].first = expected[range][i].first;
    }
  }
  MODEL_EXPECT(keyless == expected);

  ASSIGN_OR_RETURN(const auto values, index_.Get(transaction, id, keys, request.max_bytes()));
  for (size_t i = 0; i < keys.size(); ++i) {
    const auto entry = tree.entries.find(keys[i]);
    MODEL_EXPECT(entry == tree.entries.end() ? !values[i] : values[i] == entry->second);
  }
  return absl::OkStatus();
}

absl::Status TreeModel::MoveTransaction(Choices& choices) {
  if (writer_ == 0) {
    ASSIGN_OR_RETURN(writer_, index_.Begin(/*write=*/true));
    saved_ = {forest_};
    return absl::OkStatus();
  }
  const uint64_t action = choices.Below(8);
  if (action < 2) return index_.Commit(std::exchange(writer_, 0));
  if (action == 2) {
    forest_ = saved_[0];
    return index_.Rollback(std::exchange(writer_, 0));
  }
  if (saved_.size() == 1 || (action == 3 && saved_.size() < 4)) {
    saved_.push_back(forest_);
    return index_.Savepoint(writer_, common::SAVEPOINT_ACTION_SET);
  }
  const size_t depth = 1 + choices.Below(saved_.size() - 1);
  const auto move = choices.Among({common::SAVEPOINT_ACTION_RELEASE, common::SAVEPOINT_ACTION_UNDO,
                                   common::SAVEPOINT_ACTION_UNDO_AND_RELEASE});
  if (move != common::SAVEPOINT_ACTION_RELEASE) forest_ = saved_[depth];
  saved_.resize(move == common::SAVEPOINT_ACTION_UNDO ? depth + 1 : depth);
  return index_.Savepoint(writer_, move, depth);
}

absl::Status TreeModel::Reopen(bool lose_power) {
  if (std::exchange(writer_, 0) != 0) forest_ = saved_[0];
  readers_.clear();
  if (lose_power) index_.env().LosePower();
  return index_.Open(options_);
}

absl::Status TreeModel::Verify(uint64_t transaction, const Forest& forest) {
  ASSIGN_OR_RETURN(const CheckResponse check, index_.Check(transaction));
  if (check.problems_size() > 0) return Error(ErrorCode::kInternal, "{}", check.problems(0));
  MODEL_EXPECT(static_cast<size_t>(check.trees_size()) == forest.size());
  for (const auto& [id, tree] : forest) {
    ASSIGN_OR_RETURN(const Entries found, index_.ReadAll(transaction, id));
    MODEL_EXPECT(Same(found, tree.entries));
  }
  return absl::OkStatus();
}

// By the textbook's own words, since the checker shares its rules with the tree.
absl::Status TreeModel::VerifyShape(uint64_t id, const Tree& tree) {
  ASSIGN_OR_RETURN(const InspectResponse inspected, index_.Inspect(writer_, id));
  const common::TreeShape& shape = inspected.shape();
  MODEL_EXPECT(shape.keys() == tree.entries.size() && shape.max_fanout() == tree.max_fanout);
  MODEL_EXPECT(shape.height() == inspected.nodes(0).level() + 1);
  MODEL_EXPECT(shape.inner_nodes() + shape.leaves() == static_cast<size_t>(inspected.nodes_size()));
  const int fanout = tree.max_fanout;
  for (int i = 0; fanout != 0 && i < inspected.nodes_size(); ++i) {
    const common::TreeNode& node = inspected.nodes(i);
    MODEL_EXPECT(node.keys_size() < fanout);
    if (i == 0 || fanout > 100) continue;
    MODEL_EXPECT(node.level() == 0 ? 2 * node.keys_size() >= fanout - 1
                                   : 2 * node.children_size() >= fanout);
  }
  ASSIGN_OR_RETURN(const InspectResponse estimate, index_.Inspect(writer_, id, /*estimate=*/true));
  MODEL_EXPECT(estimate.shape().height() == shape.height());
  MODEL_EXPECT(shape.height() > 2 || shape.leaves() > 16 ||
               estimate.shape().keys() == shape.keys());
  return absl::OkStatus();
}

}  // namespace minisql::index
