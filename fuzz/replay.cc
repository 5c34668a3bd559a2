// Runs a fuzz target without libFuzzer, in any build.
//
// usage: PROGRAM FILE_OR_DIRECTORY...
//        PROGRAM --runs=N [--seed=S]
//
// The second form tries the random inputs of N seeds, from S or 1 on. It prints each seed and
// writes its input to ./random-input first, so that a finding can be run again and minimized.

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>
#include <string>
#include <vector>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

namespace {

void Run(const std::string& input) {
  LLVMFuzzerTestOneInput(reinterpret_cast<const uint8_t*>(input.data()), input.size());
}

void RunRandom(size_t runs, uint64_t first_seed) {
  constexpr size_t kInputBytes = 4096;
  for (size_t run = 0; run < runs; ++run) {
    std::fprintf(stderr, "seed %s\n", std::to_string(first_seed + run).c_str());
    std::mt19937_64 random(first_seed + run);
    std::string input(kInputBytes, '\0');
    for (char& byte : input) byte = static_cast<char>(random());
    std::ofstream("random-input", std::ios::binary) << input;
    Run(input);
  }
  std::remove("random-input");
}

size_t RunPath(const std::filesystem::path& path) {
  if (std::filesystem::is_directory(path)) {
    size_t runs = 0;
    for (const auto& entry : std::filesystem::directory_iterator(path)) runs += RunPath(entry);
    return runs;
  }
  std::ifstream file(path, std::ios::binary);
  std::fprintf(stderr, "%s%s\n", path.c_str(), file ? "" : " cannot be read");
  if (file) Run({std::istreambuf_iterator<char>(file), {}});
  return file ? 1 : 0;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  size_t runs = 0;
  size_t random_runs = 0;
  uint64_t seed = 1;
  for (const std::string& argument : arguments) {
    const auto number = [&] { return std::stoull(argument.substr(argument.find('=') + 1)); };
    if (argument.starts_with("--runs=")) {
      random_runs = number();
    } else if (argument.starts_with("--seed=")) {
      seed = number();
    } else {
      runs += RunPath(argument);
    }
  }
  if (random_runs > 0) RunRandom(random_runs, seed);
  runs += random_runs;
  std::printf("%zu inputs ran without a finding\n", runs);
  return runs == 0 ? 1 : 0;
}
