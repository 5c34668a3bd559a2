// Runs a piece of work on MiniSQL and on a peer in turn, and prints how they compare.

#ifndef MINISQL_BENCH_HARNESS_H_
#define MINISQL_BENCH_HARNESS_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace minisql::bench {

struct Settings {
  int64_t rows = 1'000'000;
  int rounds = 5;
  // Where the stores go. It is empty, and is removed afterwards.
  std::string directory;
  // The shell's program.
  std::string shell;
};

// One side's run of one piece of work.
struct Sample {
  double seconds = 0;
  // What the cost is shown for: rows, lookups, commits.
  int64_t operations = 1;
  // A digest of the answers. Both sides must give the same.
  uint64_t answer = 0;
};

// A line of the table.
struct Work {
  std::string name;
  std::string peer;
  // Times as fast as the peer. Zero for none.
  double target = 0;
};

enum class Side { kMiniSql, kPeer };

// Calls `run` for each side in each round, with the side that goes first alternating. It gives one
// sample for each of `works`. Prints a line for each work, and exits if the answers differ.
void Compare(const Settings& settings, const std::vector<Work>& works,
             const std::function<std::vector<Sample>(Side)>& run);

void PrintTableHead();
// A line for a figure that is no race.
void PrintFact(std::string_view name, std::string_view figure);

// Times `body`, which returns the digest of its answers.
template <typename Body>
Sample Time(int64_t operations, Body body) {
  const auto start = std::chrono::steady_clock::now();
  const uint64_t answer = body();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return {elapsed.count(), operations, answer};
}

[[noreturn]] void Fail(std::string_view message);

inline void Must(const absl::Status& status) {
  if (!status.ok()) Fail(MessageOf(status));
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// Scrambles a number, one to one. All data and all "random" orders come from it.
constexpr uint64_t Mix(uint64_t x) {
  x = (x ^ x >> 31) * 0x9e3779b97f4a7c15;
  x = (x ^ x >> 29) * 0xd6e8feb86659fd93;
  return x ^ x >> 32;
}

// The numbers below `count`, in an order that follows from `seed`.
std::vector<int64_t> Shuffled(int64_t count, uint64_t seed);

// Removes a store and whatever either engine keeps beside it, and returns its path.
std::string FreshPath(const Settings& settings, std::string_view name);

}  // namespace minisql::bench

#endif  // MINISQL_BENCH_HARNESS_H_
