#include "frontend/executor/key_set.h"

#include <cstddef>
#include <random>
#include <set>
#include <string>

#include "base/sim/simulated_env.h"
#include "base/testing.h"

namespace minisql::exec {
namespace {

// Keys repeat, share long prefixes, end in zero bytes, and are now and then larger than a block.
std::string RandomKey(std::mt19937& random) {
  std::string key(random() % 500 == 0 ? 40'000 : random() % 3 * 20, 'k');
  for (size_t i = random() % 8; i > 0; --i) key.push_back("\0\1\xff"[random() % 3]);
  return key;
}

TEST(KeySetTest, AgreesWithASetUnderEveryBudget) {
  for (const size_t limit : {8 * kKiB, 256 * kKiB, 64 * kMiB}) {
    sim::SimulatedEnv env(1);
    std::mt19937 random(1);
    Context context = {{.env = &env, .memory = {.limit = limit}}};
    {
      KeySet set(context);
      std::set<std::string> expected;
      for (int i = 0; i < 10'000; ++i) {
        const std::string key = RandomKey(random);
        ASSERT_EQ(set.Insert(key).value(), expected.insert(key).second);
      }
      EXPECT_EQ(set.spilled(), limit < kMiB);
      ASSERT_OK(set.Seal());
      for (int i = 0; i < 3'000; ++i) {
        const std::string key = RandomKey(random);
        ASSERT_EQ(set.Contains(key).value(), expected.contains(key));
      }
    }
    EXPECT_EQ(context.memory.used, 0);
  }
}

}  // namespace
}  // namespace minisql::exec
