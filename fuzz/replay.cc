// Runs a fuzz target without libFuzzer, in any build.
//
// usage: PROGRAM FILE_OR_DIRECTORY...
//        PROGRAM --random RUNS MAX_SIZE [SEED]     writes each input to ./random-input first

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

size_t RunRandom(size_t runs, size_t max_size, uint64_t seed) {
  std::mt19937_64 random(seed);
  for (size_t run = 0; run < runs; ++run) {
    std::string input(random() % (max_size + 1), '\0');
    for (char& byte : input) byte = static_cast<char>(random());
    std::ofstream("random-input", std::ios::binary) << input;
    Run(input);
  }
  std::remove("random-input");
  return runs;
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
  if (arguments.size() >= 3 && arguments[0] == "--random") {
    runs = RunRandom(std::stoul(arguments[1]), std::stoul(arguments[2]),
                     arguments.size() > 3 ? std::stoul(arguments[3]) : 1);
  } else {
    for (const std::string& path : arguments) runs += RunPath(path);
  }
  std::printf("%zu inputs ran without a finding\n", runs);
  return runs == 0 ? 1 : 0;
}
