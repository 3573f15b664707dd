#include "drivers/invert_request.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "drivers/constraints.hpp"
#include "drivers/smoothing.hpp"

namespace lamina::cli {
namespace {

void check_invert_options(const Arguments& arguments) {
  arguments.forbid_together("--kernel", "--model", "each says what is measured, so give one");
  if (!arguments.has("--kernel") && !arguments.has("--model"))
    throw InputError("nothing says what is measured; give --kernel FILE or --model FILE");
  if (arguments.text("--kernel").ends_with(".toml"))
    arguments.refuse("--kernel", "a table, or pass these settings to --model");
  if (const std::filesystem::path model = arguments.text("--model"); !model.empty()) {
    std::error_code unknown;
    if (model.extension() == ".csv" || model.extension() == ".tsv" || model.extension() == ".xlsx")
      arguments.refuse("--model", "a TOML file, or pass this table to --kernel");
    if (!model.has_extension() && !model.has_parent_path() && !std::filesystem::exists(model, unknown))
      arguments.refuse("--model",
                       "a TOML file that names the model and its settings, as in: model = \"sections\"");
  }
  for (const char* option : {"--value", "--weights"}) {
    if (arguments.has(option) && !arguments.has("data"))
      throw InputError(fmt::format("{} names a column, but there is no table; give DATA", option));
  }
  if (arguments.has("data") && !arguments.has("--value") && !arguments.has("--weights"))
    throw InputError(
        "--value is missing; name the column of the data, or leave the table out to judge a design");
  for (const char* option : {"--loss", "--min", "--max"})
    arguments.require_with(option, "--value", "it has no bearing on a design");
  if (!arguments.has("--value") && !arguments.has("--sigma"))
    throw InputError("a design needs --sigma; give the noise's standard deviation, or DATA and --value");
}

InverseFitOptions read_inverse_fit_options(const Arguments& arguments) {
  InverseFitOptions options{.smoothing = read_smoothing(arguments)};
  if (!arguments.has("--value") && arguments.has("--lambda") && !options.smoothing.lambda)
    arguments.refuse("--lambda", "a number, as a design has no data to choose it by");
  const Constraints bounds = read_bounds(arguments);
  if (bounds.lower) options.lower = bounds.lower->value;
  if (bounds.upper) options.upper = bounds.upper->value;
  return options;
}

void read_inverse_data(const Arguments& arguments, InvertRequest& request) {
  io::Experiment& experiment = request.experiment;
  const Index size = experiment.model.size;
  std::vector<Index>& kept = request.data.kept;
  if (arguments.has("data")) {
    request.data =
        io::read_measurements(request.data_file, arguments.text("--value"), arguments.text("--weights"),
                              experiment.names, request.model_file, request.warnings, experiment.keys);
  } else {
    kept.resize(size);
    std::iota(kept.begin(), kept.end(), Index{0});
  }
  request.plan.weights = request.data.weights;
  if (arguments.has("--covariance"))
    request.plan.covariance =
        io::read_covariance(arguments.text("--covariance"), size, kept, request.warnings);
  if (std::ssize(kept) == size) return;
  experiment.model = selected_data(std::move(experiment.model), kept);
  for (std::size_t i = 0; i < kept.size(); ++i) experiment.names[i] = experiment.names[kept[i]];
  experiment.names.resize(kept.size());
}

void read_linearisation(const Arguments& arguments, InvertRequest& request) {
  if (!arguments.has("--profile")) return;
  const ForwardModel& model = request.experiment.model;
  if (!model.start)
    throw InputError(
        "--profile has no bearing on a linear model, whose diagnostics hold for any function; leave it out");
  if (const std::optional<double> constant = parse_number(arguments.text("--profile"))) {
    request.profile = [value = *constant](double /*t*/) { return value; };
    return;
  }
  request.profile = io::read_profile(request.inputs.emplace_back(arguments.text("--profile")), model.low,
                                     model.high, request.warnings);
}

void read_loss_and_candidates(const Arguments& arguments, InvertRequest& request) {
  const ForwardModel& model = request.experiment.model;
  if (arguments.has("--loss")) {
    request.loss = io::read_kernel_experiment(arguments.text("--loss"), request.warnings);
    if (request.loss->model.low < model.low || request.loss->model.high > model.high) {
      throw InputError(fmt::format("{}: s must lie within the model's domain, {} to {}",
                                   arguments.text("--loss"), model.low, model.high));
    }
  }
  if (!arguments.has("--candidates")) return;
  const std::filesystem::path path = arguments.text("--candidates");
  request.candidates = path.extension() == ".toml" ? io::read_model_experiment(path, request.warnings)
                                                   : io::read_kernel_experiment(path, request.warnings);
  request.inputs.insert(request.inputs.end(), request.candidates->files.begin(),
                        request.candidates->files.end());
}

void read_inverse_places(const Arguments& arguments, InvertRequest& request) {
  const ForwardModel& model = request.experiment.model;
  const Index points = arguments.integer("--points", 2, 100'000).value_or(201);
  for (Index k = 0; k < points; ++k)
    request.places.push_back(
        std::lerp(model.low, model.high, static_cast<double>(k) / static_cast<double>(points - 1)));
  if (!arguments.has("--kernels-at")) {
    for (const double share : {0.1, 0.3, 0.5, 0.7, 0.9})
      request.kernel_places.push_back(std::lerp(model.low, model.high, share));
    return;
  }
  if (!request.has_lambda())
    throw InputError("--kernels-at needs an estimator; in a design, give --lambda or --edf");
  for (const std::string& text : arguments.values.at("--kernels-at")) {
    const double place = parse_number(text).value_or(NAN);
    if (!(place >= model.low && place <= model.high))
      throw InputError(
          fmt::format("--kernels-at cannot be '{}'; give places from {} to {}", text, model.low, model.high));
    request.kernel_places.push_back(place);
  }
}

}  // namespace

std::vector<OptionGroup> invert_options() {
  OptionGroup smoothing = smoothing_options("");
  std::erase_if(smoothing.options, [](const Option& option) {
    return option.name == "--order" || option.name == "--solver" || option.name == "--se" ||
           option.name == "--plan";
  });
  smoothing.options.insert(
      smoothing.options.end(),
      {{"--covariance", "FILE", "a square table: the covariance of the errors, over sigma squared"},
       {"--loss", "FILE", "choose lambda for the error in these functionals, tabulated like a kernel"},
       {"--basis", "K", "the number of cubic B-splines (default 50)"},
       {"--min", "A", "the least that the function may be"},
       {"--max", "B", "the greatest that it may be"}});
  return {
      {"Input",
       {{"data", "DATA", "a table with a row for each measurement; leave it out to judge a design"},
        {"--value", "COL", "the column of the data"},
        {"--kernel", "FILE", "a table: the column s, then the kernel of each datum"},
        {"--model", "FILE", "instead, TOML for sections, chords, radiance or reservoir"}}},
      std::move(smoothing),
      {"Diagnostics and design",
       {{"--points", "N", "equally spaced places in the results (default 201)"},
        {"--kernels-at", "T[,T...]", "where to give averaging kernels (default: five places)", Takes::list},
        {"--profile", "FILE|NUMBER", "linearise the model here for the diagnostics, not at the solution"},
        {"--sobolev-radius", "R", "add the greatest error among functions up to this norm (MMSE)"},
        {"--prior", "FILE", "TOML with mean, deviation and length: add the average error (AMSE)"},
        {"--candidates", "FILE", "rank further measurements: a kernel table, or a model in a .toml file"}}},
      run_options()};
}

InvertRequest read_invert_request(const Arguments& arguments) {
  check_invert_options(arguments);
  InvertRequest request{.model_file = arguments.text("--kernel", arguments.text("--model")),
                        .data_file = arguments.text("data"),
                        .fit = read_inverse_fit_options(arguments)};
  request.plan.basis = arguments.integer("--basis", 4, most_inverse_splines).value_or(request.plan.basis);
  io::Experiment& experiment = request.experiment;
  experiment = arguments.has("--kernel") ? io::read_kernel_experiment(request.model_file, request.warnings)
                                         : io::read_model_experiment(request.model_file, request.warnings);
  if (arguments.has("--prior")) io::read_prior(arguments.text("--prior"), experiment, request.warnings);
  if (const auto radius = arguments.positive_number("--sobolev-radius")) experiment.sobolev_radius = radius;
  request.inputs = experiment.files;
  for (const char* option : {"data", "--covariance", "--loss"}) {
    if (arguments.has(option)) request.inputs.emplace_back(arguments.text(option));
  }
  read_inverse_data(arguments, request);
  read_linearisation(arguments, request);
  read_loss_and_candidates(arguments, request);
  read_inverse_places(arguments, request);
  if ((request.is_design() || request.candidates) && !experiment.prior && !experiment.sobolev_radius) {
    experiment.sobolev_radius = 1;
    request.warnings.emplace_back(
        "nothing says how large the function may be, so errors are for a Sobolev norm of 1; give "
        "--sobolev-radius or --prior");
  }
  return request;
}

}  // namespace lamina::cli
