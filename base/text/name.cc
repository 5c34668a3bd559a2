#include "base/text/name.h"

#include <algorithm>
#include <array>

namespace minisql {
namespace {

constexpr size_t kLongestCompared = 64;

// How many letters must be added, dropped, changed or swapped with their neighbour.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::array<std::array<size_t, kLongestCompared + 1>, 3> rows{};
  for (size_t i = 0; i <= a.size(); ++i) {
    auto& row = rows[i % 3];
    const auto& above = rows[(i + 2) % 3];
    const auto& two_above = rows[(i + 1) % 3];
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        row[j] = i + j;
        continue;
      }
      const bool same = FoldCase(a[i - 1]) == FoldCase(b[j - 1]);
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (same ? 0 : 1)});
      if (i > 1 && j > 1 && FoldCase(a[i - 1]) == FoldCase(b[j - 2]) &&
          FoldCase(a[i - 2]) == FoldCase(b[j - 1])) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return rows[a.size() % 3][b.size()];
}

}  // namespace

std::string FoldName(std::string_view name) {
  std::string folded(name);
  for (char& c : folded) c = FoldCase(c);
  return folded;
}

// One slip is allowed in three letters, and three at most.
Suggestion::Suggestion(std::string_view misspelt)
    : misspelt_(misspelt), distance_to_beat_(std::min<size_t>(misspelt.size() / 3, 3) + 1) {}

void Suggestion::Consider(std::string_view candidate) {
  if (std::max(candidate.size(), misspelt_.size()) > kLongestCompared) return;
  const size_t distance = EditDistance(misspelt_, candidate);
  // Of two that are as close, the longer wins: a dropped letter is the likeliest slip.
  const bool wins_tie = !best_.empty() && candidate.size() > best_.size();
  if (distance == 0 || distance >= distance_to_beat_ + wins_tie) return;
  distance_to_beat_ = distance;
  best_ = candidate;
}

std::string Suggestion::Text() const {
  return best_.empty() ? "" : "; did you mean \"" + best_ + "\"?";
}

}  // namespace minisql
