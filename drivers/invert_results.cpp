#include "drivers/invert_results.hpp"

#include <fmt/core.h>

#include <cmath>

#include "drivers/column_summary.hpp"
#include "drivers/fitted_table.hpp"
#include "drivers/smoothing.hpp"
#include "lamina/io/output/csv_writer.hpp"
#include "lamina/report/draw/text.hpp"

namespace lamina::cli {
namespace {

using report::Inversion;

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
                         const io::Measurements& data) {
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

Record inversion_fields(const InvertRequest& request, const Inversion& inversion) {
  Record fields{{"model", request.experiment.kind},
                {"basis", request.plan.basis},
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

report::Facts inversion_facts(const InvertRequest& request, const Inversion& inversion) {
  const io::Experiment& experiment = request.experiment;
  report::Facts facts{{"Model", experiment.kind},
                      {"Measurements", std::to_string(inversion.names.size())},
                      {"Cubic B-splines", std::to_string(request.plan.basis)}};
  if (!request.is_design()) facts.emplace_back("Column", request.data.column);
  if (experiment.model.start) {
    facts.emplace_back("Linearised at", request.profile       ? "the given profile"
                                        : request.is_design() ? "the first guess"
                                                              : "the solution");
  }
  if (inversion.steps > 0) facts.emplace_back("Gauss-Newton steps", std::to_string(inversion.steps));
  if (request.loss) facts.emplace_back("Functionals in the loss", std::to_string(request.loss->model.size));
  if (experiment.sobolev_radius)
    facts.emplace_back("Sobolev radius", report::format_number(*experiment.sobolev_radius));
  return facts;
}

std::string describe_inversion(const InvertRequest& request, const Inversion& inversion,
                               std::span<const ColumnSummary> columns) {
  std::string lines = fmt::format("{} {} on {} B-splines, for t from {:.4g} to {:.4g}.\n",
                                  request.is_design() ? "Judged" : "Inverted",
                                  count_of(std::ssize(inversion.names), "measurement"), request.plan.basis,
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

std::vector<std::string> invert_files(const InvertRequest& request) {
  std::vector<std::string> files{"solution.csv", "eigenvalues.csv", "report.html"};
  if (request.has_lambda()) files.insert(files.end(), {"averaging_kernels.csv", "impulse_responses.csv"});
  if (!request.is_design()) files.insert(files.end(), {"criterion.csv", "fitted.csv"});
  if (request.candidates) files.emplace_back("candidates.csv");
  return files;
}

void write_inversion(Run& run, const InvertRequest& request, const Inversion& inversion) {
  const io::OutputFolder& folder = run.folder();
  std::vector<ColumnSummary> columns;
  {
    const Stage stage(run.context(), "write");
    write_solution(folder.staged("solution.csv"), inversion);
    write_eigenvalues(folder.staged("eigenvalues.csv"), inversion.eigenvalues);
    if (inversion.smoothing) {
      write_averaging_kernels(folder.staged("averaging_kernels.csv"), inversion);
      write_impulse_responses(folder.staged("impulse_responses.csv"), inversion, request.data.kept);
    }
    if (inversion.smoothing && !request.is_design()) {
      columns.push_back({.value = request.data.column, .smoothing = *inversion.smoothing});
      write_criterion(folder.staged("criterion.csv"), columns);
      write_refitted_data(folder.staged("fitted.csv"), inversion, request.data);
      warn_of_formulas(run, inversion.names);
    }
    if (request.candidates) write_ranking(folder.staged("candidates.csv"), inversion);
  }
  {
    const Stage stage(run.context(), "report");
    const std::filesystem::path subject = request.is_design() ? request.model_file : request.data_file;
    folder.write("report.html", report::invert_report(subject.filename().string(), inversion,
                                                      inversion_facts(request, inversion), run.record()));
  }
  Summary summary = summarise_fits(std::ssize(inversion.names), columns);
  const Record fields = inversion_fields(request, inversion);
  summary.fields.insert(summary.fields.end(), fields.begin(), fields.end());
  run.finish(std::move(summary), describe_inversion(request, inversion, columns));
}

}  // namespace lamina::cli
