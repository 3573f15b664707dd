#include "lamina/workflows/detail/case_input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lamina/workflows/detail/count_job.hpp"

namespace lamina {
namespace {

/// A column of cases beside what they are counted against.
class CaseChecks {
 public:
  CaseChecks(Job& job, const MapInput& input, const ValueColumn& cases, const ValueColumn& sizes)
      : job_(job), input_(input), cases_(cases), sizes_(sizes) {}

  [[nodiscard]] CaseColumn checked(const RiskOptions& options) const {
    const bool binomial = !options.trials.empty();
    require_possible(binomial);
    CaseColumn column{.expected = sizes_.observed};
    for (std::size_t i = 0; i < input_.ids.size(); ++i) {
      const bool known = !std::isnan(cases_.observed[i] + sizes_.observed[i]);
      column.counts.push_back(known ? cases_.observed[i] : 0);
      column.sizes.push_back(known ? sizes_.observed[i] : 0);
    }
    const double total = std::reduce(column.counts.begin(), column.counts.end());
    const double rate = total / std::reduce(column.sizes.begin(), column.sizes.end());
    if (total == 0) refuse("there are no cases at all, so there is no risk to map");
    if (binomial && rate >= 1) refuse("every trial is a case, so there is no risk to map");
    if (total > 1e12) refuse(fmt::format("{:g} cases are too many to be a count", total));
    const Index fewest = options.regions.order == 1 ? 2 : 4;
    if (std::ranges::count_if(column.sizes, [](double size) { return size > 0; }) < fewest)
      refuse(fmt::format("a map of order {} needs data in {} regions", options.regions.order, fewest));
    warn_of_gaps();

    if (binomial) column.probability = rate;
    if (options.expected.empty()) {
      for (double& expected : column.expected) expected *= rate;
      for (double& size : column.sizes) size *= binomial ? 1 : rate;
    } else if (rate < 0.1 || rate > 10) {
      job_.warn(
          about(fmt::format("in all there are {:.3g} times the cases that {} expects; if that holds people, "
                            "give it as `population`",
                            rate, in_quotes(sizes_.name))));
    }
    return column;
  }

 private:
  [[nodiscard]] std::string about(std::string_view text) const {
    return fmt::format("{}, column {}: {}", input_.sources.at(cases_.name).file, in_quotes(cases_.name),
                       text);
  }
  [[noreturn]] void refuse(std::string_view cause) const { throw InputError(about(cause)); }

  /// "2 regions: a, b", for those whose cases and size are `chosen`; empty if there are none.
  [[nodiscard]] std::string regions_where(const auto& chosen) const {
    std::vector<std::string> names;
    for (std::size_t i = 0; i < input_.ids.size(); ++i) {
      const double count = cases_.observed[i];
      if (!chosen(count, sizes_.observed[i])) continue;
      names.push_back(input_.ids[i] + (count > 0 ? fmt::format(" ({:g})", count) : ""));
    }
    return names.empty() ? "" : count_of(std::ssize(names), "region") + ": " + list_names(names);
  }

  void require_possible(bool binomial) const {
    require_not_negative(input_, cases_, "count");
    const std::string impossible =
        regions_where([&](double count, double size) { return count > size && (binomial || size == 0); });
    if (impossible.empty()) return;
    refuse(fmt::format("there are {} {}{} in {}; correct them, or empty the cells that are unknown",
                       binomial ? "more cases than the trials of" : "cases though", in_quotes(sizes_.name),
                       binomial ? "" : " is 0", impossible));
  }

  void warn_of_gaps() const {
    const auto warn = [&](const std::string& gap, const auto& chosen) {
      const std::string regions = regions_where(chosen);
      if (!regions.empty())
        job_.warn(about(fmt::format("{}, so the risk comes from the surroundings, in {}", gap, regions)));
    };
    warn("the cases are missing", [](double count, double /*size*/) { return std::isnan(count); });
    warn(in_quotes(sizes_.name) + " is missing and the cases go unused",
         [](double count, double size) { return !std::isnan(count) && std::isnan(size); });
  }

  Job& job_;
  const MapInput& input_;
  const ValueColumn& cases_;
  const ValueColumn& sizes_;
};

}  // namespace

const std::vector<std::string>& sizes_of(const RiskOptions& options) {
  if (!options.expected.empty()) return options.expected;
  return options.population.empty() ? options.trials : options.population;
}

std::vector<CaseColumn> check_cases(Job& job, const MapInput& input, const RiskOptions& options) {
  std::vector<CaseColumn> columns;
  columns.reserve(input.values.size());
  for (const ValueColumn& cases : input.values) {
    const ValueColumn& sizes = input.sizes[std::min(columns.size(), input.sizes.size() - 1)];
    columns.push_back(CaseChecks(job, input, cases, sizes).checked(options));
  }
  return columns;
}

}  // namespace lamina
