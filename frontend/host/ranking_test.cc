#include "frontend/host/ranking.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "gtest/gtest.h"

namespace minisql {
namespace {

int ByNumber(std::string_view a, std::string_view b) {
  return std::stoi(std::string(a)) - std::stoi(std::string(b));
}

// Gives the size of the longest key.
size_t ExpectKeysInOrder(const std::vector<int>& arrival) {
  Ranking ranking(ByNumber);
  std::vector<std::string> keys(arrival.size());
  for (const int number : arrival) keys[number] = ranking.KeyOf(std::to_string(number));
  EXPECT_EQ(std::ranges::adjacent_find(keys, std::greater_equal()), keys.end());
  for (const int number : arrival)
    EXPECT_EQ(ranking.KeyOf("00" + std::to_string(number)), keys[number]);
  return std::ranges::max(keys, {}, &std::string::size).size();
}

TEST(Ranking, OrdersEveryArrivalOfSevenTexts) {
  std::vector<int> arrival = {0, 1, 2, 3, 4, 5, 6};
  do {
    ExpectKeysInOrder(arrival);
  } while (std::ranges::next_permutation(arrival).found);
}

TEST(Ranking, KeepsKeysShortForSortedAndRandomInput) {
  std::vector<int> arrival(5000);
  std::iota(arrival.begin(), arrival.end(), 0);
  EXPECT_LE(ExpectKeysInOrder(arrival), 5);
  std::ranges::reverse(arrival);
  EXPECT_LE(ExpectKeysInOrder(arrival), 5);
  std::ranges::shuffle(arrival, std::mt19937(1));
  EXPECT_LE(ExpectKeysInOrder(arrival), 60);
}

}  // namespace
}  // namespace minisql
