// Runs the simulation from the command line: ./dev simulate --seed 1 --runs 1000

#include <cstdio>
#include <string_view>

#include "absl/strings/numbers.h"
#include "tests/simulation/simulation.h"

namespace minisql::simulation {
namespace {

constexpr int kExhaustiveSteps = 40;
constexpr char kUsage[] =
    R"(usage: simulate [--seed S] [--runs N] [--served | --shared | --exhaustive]
                [--trace | --trace-messages]

Runs the seeds S to S + N - 1 (default: 1, and 100 runs). Each runs four services that serve a store,
and then several processes that share one; --served and --shared choose one of the two. With
--exhaustive, the served workload is failed at every disk operation and every message in turn, in
place of at random.
)";

struct Arguments {
  uint64_t seed = 1;
  uint64_t runs = 100;
  bool exhaustive = false;
  bool served = true;
  bool shared = true;
  Trace trace = Trace::kNothing;
};

bool Parse(int argc, char** argv, Arguments* arguments) {
  for (int i = 1; i < argc; ++i) {
    const std::string_view flag = argv[i];
    if (flag == "--exhaustive") {
      arguments->exhaustive = true;
    } else if (flag == "--served" || flag == "--shared") {
      arguments->served = flag == "--served";
      arguments->shared = flag == "--shared";
    } else if (flag == "--trace" || flag == "--trace-messages") {
      arguments->trace = flag == "--trace" ? Trace::kStatements : Trace::kMessages;
    } else if ((flag != "--seed" && flag != "--runs") || ++i == argc ||
               !absl::SimpleAtoi(argv[i], flag == "--seed" ? &arguments->seed : &arguments->runs)) {
      return false;
    }
  }
  return true;
}

absl::StatusOr<uint64_t> RunAtRandom(const Arguments& arguments, uint64_t seed, Tally& tally) {
  uint64_t digest = 0;
  if (arguments.served) {
    ASSIGN_OR_RETURN(digest, RunRandom(seed, tally, arguments.trace));
  }
  if (!arguments.shared) return digest;
  ASSIGN_OR_RETURN(const uint64_t shared, RunShared(seed, tally, arguments.trace));
  return digest ^ shared;
}

int Simulate(const Arguments& arguments) {
  Tally tally;
  uint64_t passed = 0;
  uint64_t failed = 0;
  uint64_t digest = 0;
  for (uint64_t seed = arguments.seed; seed - arguments.seed < arguments.runs; ++seed) {
    const auto result = arguments.exhaustive
                            ? RunExhaustive(seed, kExhaustiveSteps, tally, arguments.trace)
                            : RunAtRandom(arguments, seed, tally);
    if (result.ok()) {
      passed += arguments.exhaustive ? *result : 1;
      digest = digest * 31 + *result;
      continue;
    }
    ++failed;
    fmt::print("seed {} failed: {}\n  replay: ./dev simulate --seed {} --runs 1 --trace{}\n", seed,
               MessageOf(result.status()), seed, arguments.exhaustive ? " --exhaustive" : "");
    std::fflush(stdout);
  }
  fmt::print(
      "{} runs passed, {} failed (digest {:016x})\n"
      "{} statements, {} commits, {} faults, {} verifications\n"
      "{} transactions lost, {} commits found after a lost reply, {} outcomes unknown, "
      "{} flipped bits reported\n"
      "{} sharing processes died in a call; {} steps while another stood in a call, {} with an "
      "attic\n",
      passed, failed, digest, tally.statements, tally.commits, tally.faults, tally.verifications,
      tally.lost_transactions, tally.commits_found_again, tally.unknown_outcomes,
      tally.damage_reported, tally.deaths_in_a_call, tally.steps_beside_a_call,
      tally.steps_with_an_attic);
  return failed == 0 ? 0 : 1;
}

}  // namespace
}  // namespace minisql::simulation

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  minisql::TurnOnAssertions();
  minisql::simulation::Arguments arguments;
  if (minisql::simulation::Parse(argc, argv, &arguments)) {
    return minisql::simulation::Simulate(arguments);
  }
  std::fputs(minisql::simulation::kUsage, stderr);
  return 2;
}
