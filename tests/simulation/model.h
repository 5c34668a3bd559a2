// What the store should hold, and statements that say what they do to it.

#ifndef MINISQL_TESTS_SIMULATION_MODEL_H_
#define MINISQL_TESTS_SIMULATION_MODEL_H_

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/error.h"
#include "tests/simulation/dice.h"

namespace minisql::simulation {

struct Item {
  int n = 0;
  // Its body is so many of this letter.
  char letter = 'a';
  int length = 0;

  bool operator==(const Item&) const = default;
};

struct Model {
  // item(id INT PRIMARY KEY, n INT CHECK (n < 100), body TEXT), if it exists.
  std::optional<std::map<int, Item>> items;
  // journal(entry INT), which has no key and so would take a row that is applied twice.
  std::optional<std::multiset<int>> journal;
  // Of the indexes `by_n` and `by_body` on item.
  std::set<std::string> indexes;

  bool operator==(const Model&) const = default;
};

struct Outcome {
  ErrorCode code = ErrorCode::kOk;
  // As testing::SqlResult has them.
  std::vector<std::string> rows;
  uint64_t changes = 0;

  bool operator==(const Outcome&) const = default;
};

struct Statement {
  std::string sql;
  bool writes = false;
  // If the outcome is an error, the model is to be thrown away.
  std::function<Outcome(Model&)> apply;
};

// `model` only steers the choice towards statements that succeed.
Statement RandomChange(Dice& dice, const Model& model, int fanout);
Statement RandomRead(Dice& dice);
// Together they read all that a Model has.
std::vector<Statement> ReadsOfEverything();

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_MODEL_H_
