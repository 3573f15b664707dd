#include <fmt/format.h>

#include <numeric>
#include <tuple>

#include "drivers/cli/shared_options.hpp"
#include "drivers/runtime/run.hpp"
#include "lamina/io/table/experiment.hpp"

namespace lamina::cli {
namespace {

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
      table_options(),
      run_options()};
}

void check_invert_options(const Arguments& arguments) {
  if (arguments.has("--kernel") && arguments.has("--model"))
    throw InputError("--kernel and --model cannot go together; each says what is measured, so give one");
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
  require_table(arguments, "data");
  if (arguments.has("data") && !arguments.has("--value") && !arguments.has("--weights"))
    throw InputError(
        "--value is missing; name the column of the data, or leave the table out to judge a design");
  for (const char* option : {"--loss", "--min", "--max"})
    arguments.require_with(option, "--value", "it has no bearing on a design");
}

InvertOptions inversion_asked(const Arguments& arguments) {
  InvertOptions options{.smoothing = lambda_asked(arguments),
                        .bounds = bounds_asked(arguments),
                        .sobolev_radius = arguments.number("--sobolev-radius")};
  options.basis = arguments.integer("--basis", 4, most_inverse_splines).value_or(options.basis);
  options.points = arguments.integer("--points", 2, 100'000).value_or(options.points);
  for (const std::string& text : arguments.all("--kernels-at")) {
    const std::optional<double> place = parse_number(text);
    if (!place) throw InputError(fmt::format("--kernels-at cannot be '{}'; give places as numbers", text));
    options.kernels_at.push_back(*place);
  }
  return options;
}

/// Adds each file that it reads to `inputs`.
InvertData read_inverse_data(const Arguments& arguments, std::vector<std::filesystem::path>& inputs) {
  InvertData given{.source = arguments.text("data"), .covariance_source = arguments.text("--covariance")};
  Warnings& notes = given.notes;
  const auto read = [&](const std::string& path, bool is_model) {
    io::Experiment experiment =
        is_model ? io::read_model_experiment(path, notes) : io::read_kernel_experiment(path, notes);
    inputs.insert(inputs.end(), experiment.files.begin(), experiment.files.end());
    return experiment;
  };
  io::Experiment experiment =
      read(arguments.text("--kernel", arguments.text("--model")), arguments.has("--model"));
  if (arguments.has("--prior")) io::read_prior(arguments.text("--prior"), experiment, notes);
  inputs.insert(inputs.end(), experiment.files.begin(), experiment.files.end());
  given.experiment = experiment;
  const ForwardModel& model = experiment.model;
  given.data.kept.resize(model.size);
  std::iota(given.data.kept.begin(), given.data.kept.end(), Index{0});
  if (arguments.has("data")) {
    given.data = io::read_measurements(given.source, arguments.text("--value"), arguments.text("--weights"),
                                       experiment.names, experiment.source, notes, experiment.keys,
                                       table_asked(arguments));
  }
  if (arguments.has("--covariance"))
    given.covariance = io::read_covariance(given.covariance_source, model.size, given.data.kept, notes);
  if (const std::string profile = arguments.text("--profile"); !profile.empty()) {
    const std::optional<double> constant = parse_number(profile);
    given.profile = constant ? [value = *constant](double /*t*/) { return value; }
                             : io::read_profile(inputs.emplace_back(profile), model.low, model.high, notes);
  }
  if (arguments.has("--loss")) given.loss = read(arguments.text("--loss"), false);
  if (const std::string path = arguments.text("--candidates"); !path.empty())
    given.candidates = read(path, path.ends_with(".toml"));
  return given;
}

void run_invert(const Arguments& arguments) {
  check_invert_options(arguments);
  const InvertOptions options = inversion_asked(arguments);
  std::ignore = options.smoothing.resolve();
  std::ignore = options.bounds.resolve();
  std::vector<std::filesystem::path> inputs = paths_of(arguments, {"data", "--covariance"});
  InvertData given = read_inverse_data(arguments, inputs);
  Run run(arguments, report::invert_files(given, options), std::move(inputs));
  run.save(invert(run.context(), std::move(given), options));
}

}  // namespace

Command invert_command() {
  return {.name = "invert",
          .purpose = "Solve an integral equation, and show what its data can resolve.",
          .example = "lamina invert data.csv --value z --kernel kernel.csv --min 0 -o out",
          .groups = invert_options(),
          .run = run_invert};
}

}  // namespace lamina::cli
