// Runs the scripts of tests/sql, which also run embedded there, as a server's users would: through
// the remote client, with a transport on all four hops.

#include "tests/sql/script.h"

#include <tuple>

#include "base/testing.h"
#include "rpc/loopback.h"
#include "wiring/remote_sql.h"
#include "wiring/stack.h"

namespace minisql::testing {
namespace {

using Case = std::tuple<rpc::Transport, std::string>;

class ServedScriptTest : public ::testing::TestWithParam<Case> {};

TEST_P(ServedScriptTest, GivesWhatItExpects) {
  const auto& [transport, path] = GetParam();
  const auto channel_to = [&](rpc::Service& service) { return LoopbackTo(service, transport); };
  ASSERT_OK_AND_ASSIGN(
      const auto stack,
      Stack::Open(Env::Posix(), {.frontend = {.track_commits = true}, .channel_to = channel_to}));
  const auto client = wiring::RemoteSql::Create(Env::Posix(), stack->sql());
  const std::string differences = RunScript(path, *client);
  EXPECT_TRUE(differences.empty()) << differences;
}

std::string NameOfCase(const ::testing::TestParamInfo<Case>& info) {
  const auto& [transport, path] = info.param;
  const size_t start = path.rfind('/') + 1;
  return NameOf(transport) + "_" + path.substr(start, path.rfind('.') - start);
}

INSTANTIATE_TEST_SUITE_P(, ServedScriptTest,
                         ::testing::Combine(::testing::ValuesIn(rpc::kTransports),
                                            ::testing::ValuesIn(ScriptPaths())),
                         NameOfCase);

}  // namespace
}  // namespace minisql::testing
