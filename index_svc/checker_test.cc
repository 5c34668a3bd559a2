// Breaks each invariant in a store's file, with the checksum repaired, and expects to be told.

#include <functional>

#include "base/bytes.h"
#include "base/testing.h"
#include "index_svc/testing/test_index.h"
#include "index_svc/tree/node.h"

namespace minisql::index {
namespace {

using buffer::kPageSize;

class CheckerTest : public ::testing::Test {
 protected:
  // Tree 0 has a fan-out of 4 and three levels or more. Tree 1 has real pages, and a long key and a
  // long value in its last leaf. Some pages are free.
  void SetUp() override {
    ASSERT_OK(index_.Open());
    for (const int tree : {0, 1}) {
      ids_[tree] = index_.CreateTree(0, tree == 0 ? 4 : 0).value();
      Entries entries;
      for (int i = 0; i < (tree == 0 ? 30 : 1500); ++i)
        entries.emplace_back(fmt::format("{:04}", i), "v");
      if (tree == 1) entries.emplace_back(std::string(600, 'k'), std::string(8144, 'v'));
      ASSERT_OK(index_.Load(0, ids_[tree], entries));
      nodes_[tree] = index_.Inspect(0, ids_[tree]).value();
    }
    const uint64_t dropped = index_.CreateTree(0, 0).value();
    ASSERT_OK(index_.Load(0, dropped, {{"", std::string(9000, 'v')}}));
    ASSERT_OK(index_.DropTree(0, dropped));
    ASSERT_EQ(index_.Check(0)->problems_size(), 0);
    index_.Close();
    good_ = index_.env().Content(TestIndex::kPath).value();
  }

  // Counted from the root, or back from the last leaf.
  uint32_t NodeAt(int tree, int place) const {
    return nodes_[tree].nodes(place < 0 ? nodes_[tree].nodes_size() + place : place).page();
  }

  uint32_t FirstPageOfKind(char kind) const {
    uint32_t page = 2;
    while (good_[page * kPageSize] != kind) ++page;
    return page;
  }

  // Returns the problems, a line each.
  std::string Damage(uint32_t page, const std::function<void(char*)>& change, bool reseal = true) {
    std::string content = good_;
    change(&content[page * kPageSize]);
    if (reseal) buffer::SealPage(&content[page * kPageSize], PageId{page});
    index_.Close();
    index_.env().SetContent(TestIndex::kPath, content);
    EXPECT_OK(index_.Open());
    std::string lines;
    const CheckResponse check = index_.Check(0).value();
    for (const std::string& problem : check.problems()) lines += problem + "\n";
    return lines;
  }

  std::string DamageNode(uint32_t page, const std::function<void(MutableNode)>& change) {
    return Damage(page, [&](char* bytes) { change(MutableNode(bytes)); });
  }

  std::string Refill(uint32_t page, const std::vector<Entry>& entries) {
    const std::vector<EntryParts> parts(entries.begin(), entries.end());
    return DamageNode(page, [&](MutableNode node) { node.Fill(parts, 0); });
  }

  template <typename T>
  std::string Poke(uint32_t page, size_t offset, T value) {
    return Damage(page, [&](char* bytes) { Store(bytes + offset, value); });
  }

  TestIndex index_;
  uint64_t ids_[2] = {};
  InspectResponse nodes_[2];
  std::string good_;
};

::testing::AssertionResult Names(const std::string& problems, uint32_t page,
                                 std::string_view what) {
  const std::string wanted = fmt::format("page {} is damaged: {}", page, what);
  if (problems.find(wanted) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "no \"" << wanted << "\" in:\n" << problems;
}

TEST_F(CheckerTest, FindsAFlippedBitInEveryPage) {
  for (uint32_t page = 0; page < good_.size() / kPageSize; ++page) {
    const std::string problems = Damage(page, [](char* bytes) { bytes[3000] ^= 1; }, false);
    EXPECT_EQ(problems, fmt::format("page {} of store is damaged: its checksum is wrong\n", page));
  }
}

TEST_F(CheckerTest, FindsKeysOutOfPlace) {
  const uint32_t leaf = NodeAt(0, -2);
  EXPECT_TRUE(Names(Refill(leaf, {{"b"}, {"a"}}), leaf, "its keys are out of order"));
  EXPECT_TRUE(Names(Refill(leaf, {{"a"}, {"b"}}), leaf, "a key lies outside the separators"));
  EXPECT_TRUE(Names(Refill(leaf, {{""}, {"0"}}), leaf, "a key lies outside the separators"));
  const uint32_t big = NodeAt(1, 1);
  EXPECT_TRUE(Names(DamageNode(big, [](MutableNode node) { ++node.mutable_header().hints[15]; }),
                    big, "its hints"));
  const std::string long_key(515, 'k');
  const std::string long_value(2500, 'v');
  EXPECT_TRUE(Names(Refill(big, {{long_key}}), big, "a key is too long"));
  EXPECT_TRUE(Names(Refill(big, {{"0", long_value}}), big, "a value is too long"));
}

TEST_F(CheckerTest, FindsNodesOfTheWrongSizeOrDepth) {
  for (const uint32_t leaf : {NodeAt(0, -1), NodeAt(1, 1)}) {
    const auto shrink = [](MutableNode node) {
      while (node.count() > 1) node.Remove(0);
    };
    EXPECT_TRUE(Names(DamageNode(leaf, shrink), leaf, "it holds less than a node must"));
  }
  const uint32_t last = NodeAt(0, -1);
  EXPECT_TRUE(
      Names(Refill(last, {{"a"}, {"b"}, {"c"}, {"d"}}), last, "it exceeds the tree's fan-out"));
  const uint32_t root = NodeAt(0, 0);
  EXPECT_TRUE(Names(Refill(root, {}), root, "it holds less than a node must"));
  EXPECT_TRUE(
      Names(Poke(root, offsetof(NodeHeader, previous), last), last, "it is at the wrong depth"));
  EXPECT_TRUE(Names(Poke(root, offsetof(NodeHeader, previous), root), root, "it is used twice"));
  EXPECT_ERROR(index_.ReadAll(0, ids_[0]), ErrorCode::kCorrupt, "wrong depth");
  EXPECT_ERROR(index_.DropTree(0, ids_[0]), ErrorCode::kCorrupt, "used twice");
}

TEST_F(CheckerTest, FindsMalformedNodes) {
  const uint32_t leaf = NodeAt(0, -2);
  const size_t slots = sizeof(NodeHeader) + Node(&good_[leaf * kPageSize]).prefix().size();
  const auto first_cell = Load<uint16_t>(&good_[leaf * kPageSize + slots + 4]);
  const std::pair<size_t, uint16_t> pokes[] = {
      {offsetof(NodeHeader, kind), 'X'},
      {offsetof(NodeHeader, count), 700},
      {offsetof(NodeHeader, prefix_size), 521},
      {offsetof(NodeHeader, cells_start), 4090},
      {offsetof(NodeHeader, garbage), 1},
      {slots + 4, 100},
      {slots + 4, 4090},

      {first_cell, 0x7f7f},
  };
  for (const auto& [offset, value] : pokes) {
    EXPECT_TRUE(Names(Poke(leaf, offset, value), leaf, "it is no node of a tree")) << offset;
    EXPECT_ERROR(index_.ReadAll(0, ids_[0]), ErrorCode::kCorrupt, "no node");
  }
  // Cells that overlap are safe to read, but not to change.
  EXPECT_TRUE(Names(Poke(leaf, slots + 10, first_cell), leaf, "it is no node of a tree"));
  const std::string key = Node(&good_[leaf * kPageSize]).Key(0);
  EXPECT_ERROR(index_.Write(0, {{OPERATION_DELETE, ids_[0], key}}), ErrorCode::kCorrupt, "no node");
}

TEST_F(CheckerTest, FindsBrokenSiblingLinks) {
  const uint32_t leaf = NodeAt(0, -2);
  const uint32_t last = NodeAt(0, -1);
  EXPECT_TRUE(
      Names(Poke(leaf, offsetof(NodeHeader, previous), last), leaf, "it links back to the wrong"));
  EXPECT_ERROR(index_.ReadAll(0, ids_[0]), ErrorCode::kCorrupt, "neighbour");
  EXPECT_TRUE(
      Names(Poke(leaf, offsetof(NodeHeader, next), kNoPage), leaf, "it links to the wrong"));
  EXPECT_TRUE(Names(Poke(last, offsetof(NodeHeader, next), leaf), last, "the last leaf links"));
}

TEST_F(CheckerTest, FindsBrokenOverflowChains) {
  // The key's one page, and then the value's two.
  const uint32_t first = FirstPageOfKind('O');
  for (const uint32_t page : {first, first + 1, first + 2}) {
    EXPECT_TRUE(Names(Poke(page, 0, 'X'), page, "it does not fit its overflow chain"));
    EXPECT_TRUE(Names(Poke(page, 8, 5), page, "it does not fit its overflow chain"));
    EXPECT_ERROR(index_.ReadAll(0, ids_[1]), ErrorCode::kCorrupt, "chain");
  }
  EXPECT_TRUE(Names(Poke(first + 1, 4, kNoPage), first + 1, "it does not fit"));
  EXPECT_TRUE(Names(Poke(first + 2, 4, first), first + 2, "it does not fit"));
}

TEST_F(CheckerTest, AccountsForEveryPage) {
  const auto free_count = Load<uint32_t>(&good_[2 * kPageSize + 8]);
  const auto last_free = Load<uint32_t>(&good_[2 * kPageSize + 8 + 4 * free_count]);
  EXPECT_TRUE(Names(Poke(2, 8, free_count - 1), last_free, "it is neither used nor free"));
  EXPECT_TRUE(Names(Poke(2, 12, NodeAt(0, -1)), NodeAt(0, -1), "it is used twice"));
  EXPECT_NE(Poke(2, 12, 99'999).find("beyond the end"), std::string::npos);
  EXPECT_TRUE(Names(Poke(3, 0, 'X'), 3, "it is not the index's own page"));
  EXPECT_TRUE(Names(Poke(3, 16, ids_[0]), 3, "its next tree id is too low"));
  EXPECT_ERROR(index_.CreateTree(0, 0), ErrorCode::kCorrupt, "taken");
  EXPECT_TRUE(Names(Refill(4, {{"short", "entry"}}), 4, "an entry of the directory"));
}

}  // namespace
}  // namespace minisql::index
