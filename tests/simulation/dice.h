#ifndef MINISQL_TESTS_SIMULATION_DICE_H_
#define MINISQL_TESTS_SIMULATION_DICE_H_

#include <cstdint>
#include <random>

namespace minisql::simulation {

// Choices that follow from a seed on every platform, which those of <random>'s distributions do
// not.
class Dice {
 public:
  explicit Dice(uint64_t seed) : engine_(seed) {}

  uint64_t Bits() { return engine_(); }
  // From 0 to `count` - 1.
  int Below(int count) { return static_cast<int>(engine_() % count); }
  bool OneIn(int count) { return Below(count) == 0; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace minisql::simulation

#endif  // MINISQL_TESTS_SIMULATION_DICE_H_
