#include "bench/harness.h"

#include <malloc.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <numeric>

namespace minisql::bench {
namespace {

// A line of /proc/self/status, in MiB.
double MemoryFigure(std::string_view label) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(label)) return std::stod(line.substr(label.size())) / 1024;
  }
  return 0;
}

// How far the resident memory rises above its level at the start.
class MemoryPeak {
 public:
  MemoryPeak() {
    malloc_trim(0);
    // Resets the high-water mark; see proc(5).
    std::ofstream("/proc/self/clear_refs") << "5";
    start_ = MemoryFigure("VmRSS:");
  }

  double mib() const { return std::max(0.0, MemoryFigure("VmHWM:") - start_); }

 private:
  double start_;
};

double Median(std::vector<double> numbers) {
  std::sort(numbers.begin(), numbers.end());
  return (numbers[numbers.size() / 2] + numbers[(numbers.size() - 1) / 2]) / 2;
}

std::string Duration(double seconds) {
  if (seconds < 1e-6) return fmt::format("{:.0f} ns", seconds * 1e9);
  if (seconds < 1e-3) return fmt::format("{:.3g} µs", seconds * 1e6);
  return fmt::format("{:.4g} ms", seconds * 1e3);
}

}  // namespace

void PrintTableHead() {
  fmt::print(
      "| Work | Peer | MiniSQL's cost | Peer's cost | Times as fast | Spread | Target | Peak MiB "
      "|\n"
      "| --- | --- | --- | --- | --- | --- | --- | --- |\n");
}

void PrintFact(std::string_view name, std::string_view figure) {
  fmt::print("| {} | | {} | | | | | |\n", name, figure);
  std::fflush(stdout);
}

void Compare(const Settings& settings, const std::vector<Work>& works,
             const std::function<std::vector<Sample>(Side)>& run) {
  struct Figures {
    std::vector<double> ours, theirs, ratios;
  };
  std::vector<Figures> figures(works.size());
  double peak[2] = {};
  for (int round = 0; round < settings.rounds; ++round) {
    std::vector<Sample> samples[2];
    for (const int side : {round % 2, 1 - round % 2}) {
      const MemoryPeak memory;
      samples[side] = run(static_cast<Side>(side));
      peak[side] = std::max(peak[side], memory.mib());
    }
    for (size_t i = 0; i < works.size(); ++i) {
      const Sample& ours = samples[0].at(i);
      const Sample& theirs = samples[1].at(i);
      if (ours.answer != theirs.answer) Fail(fmt::format("{}: the answers differ", works[i].name));
      figures[i].ours.push_back(ours.seconds / ours.operations);
      figures[i].theirs.push_back(theirs.seconds / theirs.operations);
      figures[i].ratios.push_back(figures[i].theirs.back() / figures[i].ours.back());
    }
  }
  for (size_t i = 0; i < works.size(); ++i) {
    const auto& [ours, theirs, ratios] = figures[i];
    const auto [low, high] = std::minmax_element(ratios.begin(), ratios.end());
    const double target = works[i].target;
    fmt::print("| {} | {} | {} | {} | {:.2f} | {:.2f}–{:.2f} | {}{} | {:.0f} / {:.0f} |\n",
               works[i].name, works[i].peer, Duration(Median(ours)), Duration(Median(theirs)),
               Median(ratios), *low, *high, target == 0 ? "" : fmt::format("{:.2g}", target),
               Median(ratios) < target ? ", missed" : "", peak[0], peak[1]);
  }
  std::fflush(stdout);
}

void Fail(std::string_view message) {
  fmt::print(stderr, "error: {}\n", message);
  std::exit(1);
}

std::vector<int64_t> Shuffled(int64_t count, uint64_t seed) {
  std::vector<int64_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (int64_t i = count - 1; i > 0; --i)
    std::swap(numbers[i], numbers[Mix(i + Mix(seed)) % (i + 1)]);
  return numbers;
}

std::string FreshPath(const Settings& settings, std::string_view name) {
  std::string path = fmt::format("{}/{}", settings.directory, name);
  for (const char* suffix : {"", "-log", "-wal", "-shm", "-lock"})
    std::remove((path + suffix).c_str());
  return path;
}

}  // namespace minisql::bench
