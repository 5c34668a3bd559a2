// Runs every script on the embedded stack. One script: --gtest_filter='*/upsert'

#include "tests/sql/script.h"

#include "base/testing.h"
#include "wiring/stack.h"

namespace minisql::testing {
namespace {

class ScriptTest : public ::testing::TestWithParam<std::string> {};

TEST_P(ScriptTest, GivesWhatItExpects) {
  ASSERT_OK_AND_ASSIGN(const auto stack, Stack::Open(Env::Posix(), {}));
  const std::string differences = RunScript(GetParam(), stack->sql());
  EXPECT_TRUE(differences.empty()) << differences;
}

std::string StemOf(const ::testing::TestParamInfo<std::string>& path) {
  const std::string file = path.param.substr(path.param.rfind('/') + 1);
  return file.substr(0, file.find('.'));
}

INSTANTIATE_TEST_SUITE_P(Scripts, ScriptTest, ::testing::ValuesIn(ScriptPaths()), StemOf);

}  // namespace
}  // namespace minisql::testing
