#include "lamina/core/context.hpp"

#include <gmock/gmock.h>

#include "lamina/core/error.hpp"
#include "lamina/core/runs.hpp"

namespace lamina {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Key;
using ::testing::ThrowsMessage;

TEST(Context, ParallelForRethrowsTheFirstFailure) {
  const auto fail_from_ten = [] {
    Context({.threads = 3}).parallel_for(1000, [](Index i) {
      if (i >= 10) throw InputError(std::to_string(i));
    });
  };
  EXPECT_THAT(fail_from_ten, ThrowsMessage<InputError>(::testing::StrEq("10")));
}

TEST(Context, NamesTheNeedTheLimitAndTheRemedy) {
  const Context context({.memory = Index{1} << 30});
  EXPECT_THAT(
      [&] { context.require_memory(0x1p42, "the job", "shrink it"); },
      ThrowsMessage<LimitError>(AllOf(HasSubstr("4.0 TiB"), HasSubstr("1.0 GiB"), HasSubstr("shrink it"))));
}

TEST(Context, AStageWithinAnotherCountsAsPartOfIt) {
  std::vector<std::string> reported;
  const Context context({.progress = [&](std::string_view stage, double) { reported.emplace_back(stage); }});
  {
    const Stage outer(context, "outer");
    const Stage inner(context, "inner");
  }
  const Stage next(context, "next");
  EXPECT_THAT(context.seconds(), ElementsAre(Key("outer"), Key("next")));
  EXPECT_THAT(reported, ElementsAre("outer", "next"));
}

TEST(Runs, CoverEveryItemOnce) {
  EXPECT_THAT(cut_into_runs(std::vector<Index>{0, 1, 2, 12, 13, 18, 19}, 5), ElementsAre(0, 3, 5, 6));
  EXPECT_THAT(cut_into_runs(std::vector<Index>{0}, 5), ElementsAre(0));
}

}  // namespace
}  // namespace lamina
