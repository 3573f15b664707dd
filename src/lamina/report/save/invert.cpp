#include <fmt/format.h>

#include <cmath>

#include "lamina/report/draw/text.hpp"
#include "lamina/report/invert_report.hpp"
#include "lamina/report/save.hpp"
#include "lamina/report/save/fit_summary.hpp"
#include "lamina/report/save/tables.hpp"

namespace lamina::report {
namespace {

void write_solution(const std::filesystem::path& path, const Inversion& inversion) {
  std::vector<std::string> names{"t", "estimate", "se", "max_bias", "centre", "spread", "skewness"};
  std::vector<std::span<const double>> curves{
      inversion.places, inversion.estimate, inversion.standard_error, inversion.maximum_bias,
      inversion.centre, inversion.spread,   inversion.skewness};
  for (const Inversion::Risk& risk : inversion.risks) {
    names.insert(names.end(),
                 {risk.name + "_bias", risk.name, risk.name + "_estimate", "least_" + risk.name});
    curves.insert(curves.end(), {risk.bias, risk.error, risk.optimal_estimate, risk.optimal_error});
  }
  io::CsvWriter csv(path, names);
  for (std::size_t i = 0; i < inversion.places.size(); ++i) {
    for (const std::span<const double> curve : curves) csv.number(curve.empty() ? std::nan("") : curve[i]);
    csv.end_row();
  }
  csv.close();
}

void write_averaging_kernels(const std::filesystem::path& path, const Inversion& inversion) {
  io::CsvWriter csv(path, {"t", "s", "euclidean", "l2", "sobolev"});
  for (const Inversion::Kernel& kernel : inversion.kernels) {
    for (std::size_t i = 0; i < inversion.places.size(); ++i) {
      csv.number(kernel.place).number(inversion.places[i]);
      for (const std::vector<double>& form : kernel.forms) csv.number(form[i]);
      csv.end_row();
    }
  }
  csv.close();
}

void write_impulse_responses(const std::filesystem::path& path, const Inversion& inversion,
                             std::span<const Index> rows) {
  io::CsvWriter csv(path, {"t", "datum", "id", "response"});
  for (const Inversion::Kernel& kernel : inversion.kernels) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      csv.number(kernel.place).text(std::to_string(rows[i] + 1)).text(inversion.names[i]);
      csv.number(kernel.impulse_responses[i]).end_row();
    }
  }
  csv.close();
}

void write_refitted_data(const std::filesystem::path& path, const Inversion& inversion,
                         const Measurements& data) {
  io::CsvWriter csv(path, {"id", "value", "observed", "fitted", "residual", "datum"});
  for (std::size_t i = 0; i < data.kept.size(); ++i) {
    csv.text(inversion.names[i]).text(data.column).number(inversion.observed[i]).number(inversion.fitted[i]);
    csv.number(inversion.observed[i] - inversion.fitted[i]).text(std::to_string(data.kept[i] + 1)).end_row();
  }
  csv.close();
}

void write_ranking(const std::filesystem::path& path, const Inversion& inversion) {
  io::CsvWriter csv(path, {"rank", "candidate", "id", "error_removed", "freedom_added"});
  Index rank = 0;
  for (const auto& [name, gain] : inversion.candidates) {
    csv.text(std::to_string(++rank)).text(std::to_string(gain.candidate + 1)).text(name);
    csv.number(gain.error_removed).number(gain.freedom_added).end_row();
  }
  csv.close();
}

Record inversion_fields(const InvertData& request, const InvertResult& inversion) {
  Record fields{{"model", request.experiment.kind},
                {"basis", inversion.options.basis},
                {"steps", inversion.steps},
                {"sobolev_radius", request.experiment.sobolev_radius}};
  if (request.is_design() && inversion.smoothing) {
    fields.emplace_back("lambda", std::optional(inversion.smoothing->lambda));
    fields.emplace_back("edf", std::optional(inversion.smoothing->edf));
  }
  for (const Inversion::Risk& risk : inversion.risks) {
    fields.emplace_back("integrated_" + risk.name, std::optional(risk.integrated_error));
    fields.emplace_back("signal_freedom_" + risk.name, std::optional(risk.signal_freedom));
  }
  if (request.candidates) fields.emplace_back("ranked_by", inversion.risks.back().name);
  return fields;
}

Facts inversion_facts(const InvertData& request, const InvertResult& inversion) {
  const InverseExperiment& experiment = request.experiment;
  Facts facts{{"Model", experiment.kind},
              {"Measurements", std::to_string(inversion.names.size())},
              {"Cubic B-splines", std::to_string(inversion.options.basis)}};
  if (!request.is_design()) facts.emplace_back("Column", request.data.column);
  if (experiment.model.start) {
    facts.emplace_back("Linearised at", request.profile       ? "the given profile"
                                        : request.is_design() ? "the first guess"
                                                              : "the solution");
  }
  if (inversion.steps > 0) facts.emplace_back("Gauss-Newton steps", std::to_string(inversion.steps));
  if (request.loss) facts.emplace_back("Functionals in the loss", std::to_string(request.loss->model.size));
  if (experiment.sobolev_radius)
    facts.emplace_back("Sobolev radius", format_number(*experiment.sobolev_radius));
  return facts;
}

std::string describe_inversion(const InvertData& request, const InvertResult& inversion,
                               std::span<const ColumnSummary> columns) {
  std::string lines =
      fmt::format("{} {} on {} B-splines, for t from {:.4g} to {:.4g}.\n",
                  request.is_design() ? "Judged" : "Inverted",
                  count_of(std::ssize(inversion.names), "measurement"), inversion.options.basis,
                  inversion.places.front(), inversion.places.back()) +
      describe_fits(columns);
  for (const Inversion::Risk& risk : inversion.risks) {
    lines += fmt::format("Least integrated {}: {:.4g}, with {:.2f} degrees of freedom for signal\n",
                         risk.name, risk.integrated_error, risk.signal_freedom);
  }
  if (request.candidates)
    lines += fmt::format("Best candidate: {}\n", in_quotes(inversion.candidates.front().name));
  return lines;
}

}  // namespace

std::vector<std::string> invert_files(const InvertData& given, const InvertOptions& options) {
  std::vector<std::string> files{"solution.csv", "eigenvalues.csv", "report.html"};
  if (has_estimator(given, options))
    files.insert(files.end(), {"averaging_kernels.csv", "impulse_responses.csv"});
  if (!given.is_design()) files.insert(files.end(), {"criterion.csv", "fitted.csv"});
  if (given.candidates) files.emplace_back("candidates.csv");
  return files;
}

FileNames files_of(const InvertResult& result) {
  return invert_files(result.given, result.options);
}

Written write(const InvertResult& result, Output& output) {
  if (!output.writes()) return {};
  output.keep(result.warnings);
  const InvertData& request = result.given;
  const io::OutputFolder& folder = output.folder();
  std::vector<ColumnSummary> columns;
  {
    const Stage stage(output.context(), "write");
    write_solution(folder.staged("solution.csv"), result);
    write_eigenvalues(folder.staged("eigenvalues.csv"), result.eigenvalues);
    if (result.smoothing) {
      write_averaging_kernels(folder.staged("averaging_kernels.csv"), result);
      write_impulse_responses(folder.staged("impulse_responses.csv"), result, request.data.kept);
    }
    if (result.smoothing && !request.is_design()) {
      columns.push_back({.value = request.data.column, .smoothing = *result.smoothing});
      write_criterion(folder.staged("criterion.csv"), columns);
      write_refitted_data(folder.staged("fitted.csv"), result, request.data);
      warn_of_formulas(output, result.names);
    }
    if (request.candidates) write_ranking(folder.staged("candidates.csv"), result);
  }
  {
    const Stage stage(output.context(), "report");
    const std::filesystem::path subject = request.is_design() ? request.experiment.source : request.source;
    folder.write("report.html", invert_report(subject.filename().string(), result,
                                              inversion_facts(request, result), output.record()));
  }
  Summary summary = summarise_fits(std::ssize(result.names), columns);
  const Record fields = inversion_fields(request, result);
  summary.fields.insert(summary.fields.end(), fields.begin(), fields.end());
  return {"invert", std::move(summary), describe_inversion(request, result, columns)};
}

}  // namespace lamina::report
