#include "lamina/report/class_report.hpp"

#include <fmt/format.h>

#include <array>
#include <optional>

#include "lamina/core/error.hpp"
#include "lamina/report/column_figures.hpp"
#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/site_map.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

/// Lays drawings of one frame on top of each other. That of the boundary gives its line alone.
constexpr const char* layer_style =
    "<style>.layers{display:grid}.layers>*{grid-area:1/1}.boundary image{display:none}"
    ".boundary g>path{stroke:#c2331f;stroke-width:5;stroke-opacity:1}"
    ".layers circle{stroke:#8a949e;stroke-opacity:1;stroke-width:1.5;r:6px}.many "
    "circle{r:2px;stroke-width:.5}"
    "</style>";

/// The pictures of one class against the rest. They hold the covariates at their means.
class ClassFigures {
 public:
  ClassFigures(const FitLayout& layout, const ClassResults& results, Index chosen)
      : layout_(layout),
        results_(results),
        chosen_(chosen),
        label_(shorten(results.classes.labels[chosen], 40)),
        rest_(results.classes.size() == 2 ? "Class " + shorten(results.classes.labels[1 - chosen], 40)
                                          : "Other classes"),
        indicator_(class_indicator(results.members, chosen)) {}

  [[nodiscard]] std::string level_curves(const SiteMap& map) const {
    const Raster surface = map.sample(1, [&](const Functionals& at) { return probabilities(at); });
    const ColourScale scale = ColourScale::sequential(std::array{0.0, 1.0});
    constexpr std::array levels{0.1, 0.3, 0.7, 0.9};
    const MapFrame& frame = map.frame();
    return figure(
        fmt::format(R"(<div class="wide layers{}">{}<div class="boundary">{}</div>{}</div>{})",
                    indicator_.size() > 1000 ? " many" : "", frame.surface(surface, scale, levels, title()),
                    frame.surface(surface, scale, std::array{0.5}, "Where the probability is 0.5"),
                    frame.dots(map.places(), indicator_, scale, "The rows, by class"),
                    scale.legend({title(), {0, 1}, levels})),
        fmt::format("Dark dots are rows of class {}, and pale dots the rest. The probability is 0.5 on the "
                    "heavy red line.{}{}{}",
                    label_, describe_contours(levels), layout_.describe_axes(map.is_stretched()),
                    describe_covariates()));
  }

  [[nodiscard]] std::string curves() const {
    const std::string dots = " Rows of the class are drawn at 1, and the rest at 0." + describe_covariates();
    if (layout_.coordinates.size() == 1) {
      return figure("<div class=\"wide\">" + slice(0) + "</div>", "The probability of the class." + dots);
    }
    std::string panels;
    for (std::size_t axis = 0; axis < layout_.coordinates.size(); ++axis) {
      panels += panel("Along " + layout_.coordinates[axis], slice(axis));
    }
    return figure(side_by_side(panels),
                  "The probability along each coordinate, with the others at their means." + dots);
  }

 private:
  [[nodiscard]] std::string title() const { return "Probability of class " + label_; }

  [[nodiscard]] std::string describe_covariates() const {
    return layout_.covariates.empty() ? "" : " Each covariate is at its mean.";
  }

  [[nodiscard]] std::vector<double> probabilities(const Functionals& at) const {
    return classify(results_.classes, results_.fits, at, layout_.covariate_means(at.size()))
        .probabilities[chosen_];
  }

  [[nodiscard]] std::string slice(std::size_t axis) const {
    const std::vector<double> x = layout_.coordinate(axis);
    std::array<std::vector<double>, 2> sides;
    for (std::size_t i = 0; i < x.size(); ++i) sides[indicator_[i] > 0 ? 1 : 0].push_back(x[i]);
    const std::vector<double> along = layout_.steps_along(axis);
    Chart chart({layout_.coordinates[axis]}, {title()});
    chart.add_points(sides[1], std::vector(sides[1].size(), 1.0), {"#23629a", "Class " + label_});
    chart.add_points(sides[0], std::vector(sides[0].size(), 0.0), {"#c98a1b", rest_});
    chart.add_horizontal(0.5, "");
    chart.add_line(along, probabilities(layout_.line_through_means(axis, along)), {"#1f262d", "Probability"});
    return chart.svg();
  }

  const FitLayout& layout_;
  const ClassResults& results_;
  Index chosen_;
  std::string label_;
  std::string rest_;
  std::vector<double> indicator_;
};

std::string confusion_table(const ClassResults& results) {
  const Classes& classes = results.classes;
  std::vector counts(classes.size(), std::vector<double>(classes.size()));
  for (std::size_t i = 0; i < results.members.size(); ++i) ++counts[results.members[i]][results.assigned[i]];
  std::vector<std::string> headings{"Label", "Share", "Prior"};
  std::vector<std::vector<std::string>> rows;
  for (Index k = 0; k < classes.size(); ++k) {
    const std::string label = shorten(classes.labels[k], 24);
    headings.push_back("As " + label);
    rows.push_back({label + (k == classes.positive ? " (positive)" : ""), format_number(classes.shares[k], 3),
                    format_number(classes.priors[k], 3)});
    for (const double count : counts[k]) rows.back().push_back(format_number(count));
  }
  return figure(table(headings, rows),
                "The rows of each label, by the class that they are given. These rows made the fit, so new "
                "ones tend to be wrong more often.");
}

}  // namespace

std::string class_report(const Context& context, const FitLayout& layout, const ClassResults& results,
                         const RunRecord& run) {
  const std::vector<Index> fitted = results.classes.fitted();
  const std::size_t dimension = layout.coordinates.size();
  if (results.fits.size() != fitted.size() || results.assigned.size() != results.members.size() ||
      results.members.size() * dimension != layout.sites.size()) {
    throw InputError("a report needs the classes of each of its sites, and a fit for each class");
  }
  std::optional<SiteMap> map;
  if (dimension == 2) map.emplace(context, layout.sites, layout.metres_per_unit);
  ColumnSections sections(layer_style + (map ? map->frame().definitions() : ""));
  for (std::size_t k = 0; k < fitted.size(); ++k) {
    const SmoothingSummary& summary = results.fits[k].summary();
    const std::string facts = panel("The fit", fact_table(smoothing_facts(summary)));
    sections.add("Class " + results.classes.labels[fitted[k]], facts, [&] {
      const ClassFigures figures(layout, results, fitted[k]);
      return (map ? figures.level_curves(*map) : figures.curves()) + "<figure>" +
             side_by_side(criterion_panel(summary) + facts) + "</figure>";
    });
  }
  std::string body = sections.html();
  body += section("Errors", confusion_table(results) + side_by_side(fact_table(results.errors)));
  if (!layout.facts.empty()) body += section("The data", side_by_side(fact_table(layout.facts)));
  return page(layout.title,
              fmt::format("Probabilities of {} classes, from {} rows in {} dimension{}.",
                          results.classes.size(), format_number(static_cast<double>(results.members.size())),
                          dimension, dimension == 1 ? "" : "s"),
              body, run);
}

}  // namespace lamina::report
