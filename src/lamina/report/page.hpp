#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

/// Functions here return HTML. Parameters named `html` are taken as markup; all other text is escaped.
namespace lamina::report {

/// Names and their values, as plain text.
using Facts = std::vector<std::pair<std::string, std::string>>;

/// What every report says about its run.
struct RunRecord {
  std::string command;
  std::vector<std::string> warnings;
  /// Such as the back end and the threads.
  Facts facts;
};

/// A whole page, with no script and no outside resource: the title, the body, the warnings, then the run.
/// Past 200 warnings the rest are counted.
[[nodiscard]] std::string page(std::string_view title, std::string_view subtitle, std::string_view html,
                               const RunRecord& run);

[[nodiscard]] std::string section(std::string_view heading, std::string_view html);
[[nodiscard]] std::string paragraph(std::string_view text);
/// A drawing or a table under a short heading.
[[nodiscard]] std::string panel(std::string_view heading, std::string_view html);
/// Panels two abreast, or one above the other on a narrow screen.
[[nodiscard]] std::string side_by_side(std::string_view html);
/// Stays on one printed page with its caption.
[[nodiscard]] std::string figure(std::string_view html, std::string_view caption);

/// The first column is set left, and the others right, as numbers are.
[[nodiscard]] std::string table(const std::vector<std::string>& headings,
                                std::span<const std::vector<std::string>> rows);
[[nodiscard]] std::string fact_table(const Facts& facts);

}  // namespace lamina::report
