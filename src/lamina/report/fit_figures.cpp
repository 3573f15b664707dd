#include "lamina/report/fit_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lamina/report/draw/chart.hpp"
#include "lamina/report/draw/colour_scale.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

bool has_constrained_curve(const SmoothingSummary& summary) {
  return std::ranges::any_of(summary.curve, [](const CurvePoint& point) { return point.active > 0; });
}

/// At a given lambda or edf the score is GCV's.
std::string score_name(const SmoothingSummary& summary) {
  if (summary.criterion == Criterion::gml) return "GML";
  if (summary.criterion == Criterion::loo) return "Leave-one-out";
  const bool constrained = has_constrained_curve(summary);
  if (summary.criterion == Criterion::cp) return constrained ? "Constrained Cp" : "Unbiased risk (Cp)";
  return constrained ? "Constrained GCV" : "GCV";
}

std::string origin_of_lambda(const SmoothingSummary& summary) {
  if (summary.criterion == Criterion::fixed) return "as given";
  if (summary.criterion == Criterion::edf) return "set by the edf asked for";
  if (summary.criterion == Criterion::loo) return "chosen by leave-one-out cross validation";
  if (summary.criterion == Criterion::gml) return "chosen by GML";
  return std::string(has_constrained_curve(summary) ? "chosen by constrained " : "chosen by ") +
         (summary.criterion == Criterion::cp ? "unbiased risk" : "GCV");
}

/// Dots that switch colour wherever the active set changes.
void add_active_sets(Chart& chart, std::span<const CurvePoint> curve) {
  std::array<std::vector<double>, 2> lambdas;
  std::array<std::vector<double>, 2> scores;
  std::size_t symbol = 0;
  for (const CurvePoint& point : curve) {
    if (point.active_changed) symbol = 1 - symbol;
    lambdas[symbol].push_back(point.lambda);
    scores[symbol].push_back(point.score);
  }
  chart.add_points(lambdas[0], scores[0]);
  chart.add_points(lambdas[1], scores[1], {.colour = "#d9730d"});
}

/// Scores that span more than a decade get a logarithmic axis, which keeps the minimum visible.
Chart score_chart(std::span<const CurvePoint> curve, double CurvePoint::* across, ChartAxis axis,
                  std::string score_label) {
  std::vector<double> places;
  std::vector<double> scores;
  for (const CurvePoint& point : curve) {
    places.push_back(point.*across);
    scores.push_back(point.score);
  }
  Range range;
  range.include(scores);
  Chart chart(std::move(axis), {std::move(score_label), range.low > 0 && range.high > 10 * range.low});
  chart.add_line(places, scores);
  return chart;
}

}  // namespace

Facts smoothing_facts(const SmoothingSummary& summary) {
  Facts facts{{"λ", format_number(summary.lambda) + ", " + origin_of_lambda(summary)},
              {"Effective degrees of freedom (edf)", format_number(summary.edf)}};
  if (summary.score) facts.emplace_back(score_name(summary) + " score", format_number(*summary.score));
  if (summary.sigma) facts.emplace_back("Noise at unit weight, σ", format_number(*summary.sigma));
  if (summary.active > 0) facts.emplace_back("Active constraints", std::to_string(summary.active));
  if (summary.moved > 0) facts.emplace_back("Share moved by clamping", format_number(summary.moved, 2));
  return facts;
}

std::string criterion_panel(const SmoothingSummary& summary) {
  if (summary.lambda == 0) {
    return panel("Smoothing", paragraph("At λ = 0 the data are matched rather than smoothed: this is the "
                                        "smoothest fit that reproduces them. There is no criterion curve."));
  }
  if (summary.curve.size() < 2) {
    return panel("Smoothing", paragraph("No other λ was scored, so there is no criterion curve."));
  }
  Chart chart = score_chart(summary.curve, &CurvePoint::lambda, {"λ (smoother to the right)", true},
                            score_name(summary) + " score");
  std::string note;
  if (has_constrained_curve(summary)) {
    add_active_sets(chart, summary.curve);
    note = paragraph(
        "The dots switch colour where the set of active constraints changes; the score can jump there.");
  }
  chart.add_vertical(summary.lambda, fmt::format("λ = {}, edf = {}", format_number(summary.lambda, 3),
                                                 format_number(summary.edf, 3)));
  if (summary.score) chart.add_marker({summary.lambda, *summary.score}, "");
  return panel(score_name(summary) + " curve", chart.svg() + note);
}

std::string edf_curve_panel(const SmoothingSummary& summary) {
  if (summary.curve.size() < 2) {
    return panel("Smoothing", paragraph("No other edf was scored, so there is no criterion curve."));
  }
  Chart chart = score_chart(summary.curve, &CurvePoint::edf, {"edf (smoother to the left)"}, "Score");
  chart.add_vertical(summary.edf, "edf = " + format_number(summary.edf, 3));
  if (summary.score) chart.add_marker({summary.edf, *summary.score}, "");
  return panel("Criterion curve", chart.svg());
}

std::vector<Index> largest_residuals(std::span<const double> residuals, Index count) {
  std::vector<Index> order;
  for (Index i = 0; i < std::ssize(residuals); ++i) {
    if (std::isfinite(residuals[i])) order.push_back(i);
  }
  count = std::min(count, std::ssize(order));
  std::ranges::partial_sort(order, order.begin() + count, {},
                            [&](Index i) { return std::pair{-std::abs(residuals[i]), i}; });
  order.resize(count);
  return order;
}

std::string observed_against_fitted(std::span<const double> observed, std::span<const double> fitted,
                                    std::span<const std::string> names, std::span<const Index> named) {
  Range range;
  range.include(observed);
  range.include(fitted);
  const bool logarithmic = range.low > 0 && is_skewed(observed);
  Range across;
  across.include(fitted);
  Chart chart({"Fitted", logarithmic, across}, {"Observed", logarithmic});
  const std::array diagonal{across.low, across.high};
  chart.add_line(diagonal, diagonal, {.colour = "#58636d", .dashed = true});
  chart.add_points(fitted, observed);
  for (std::size_t k = 0; k < named.size(); ++k) {
    chart.add_marker({fitted[named[k]], observed[named[k]]}, shorten(names[k], 24));
  }
  return chart.svg();
}

}  // namespace lamina::report
