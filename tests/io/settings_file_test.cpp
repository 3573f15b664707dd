#include "lamina/io/table/settings_file.hpp"

#include <gmock/gmock.h>

#include "lamina/core/error.hpp"
#include "tests/support/files.hpp"

namespace lamina::testing {
namespace {

TEST(SettingsFile, GivesTypedValuesAndNamesWhatItRefuses) {
  const TemporaryFolder folder;
  Warnings warnings;
  const io::Settings settings = io::Settings::read(
      folder.write(
          "a.toml",
          "on = true\nfile = 'b.csv'\nnames = ['x', 'y']\n[[case]]\nn = 3\n[[case]]\nn = [1, 2.5]\n"),
      warnings);
  EXPECT_EQ(settings.flag("on"), true);
  EXPECT_EQ(settings.number("absent"), std::nullopt);
  EXPECT_EQ(settings.path("file"), folder / "b.csv");
  EXPECT_THAT(settings.texts("names"), ::testing::ElementsAre("x", "y"));
  const std::vector<io::Settings> cases = settings.tables("case");
  ASSERT_EQ(cases.size(), 2);
  EXPECT_EQ(cases[0].integer("n", 1, 3), 3);
  EXPECT_THAT(cases[1].numbers("n"), ::testing::ElementsAre(1, 2.5));
  EXPECT_THAT([&] { cases[1].allow_only({"m"}); },
              ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("line 7: 'case.n'")));
  EXPECT_THROW(std::ignore = settings.integer("on", 0, 1), InputError);
}

}  // namespace
}  // namespace lamina::testing
