#include "drivers/unfold_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "drivers/runtime/run.hpp"
#include "drivers/smoothing.hpp"

namespace lamina::cli {
namespace {

/// In the order of the enumerations.
constexpr std::array measure_names{"radius", "diameter", "area", "chord"};
constexpr std::array method_names{"auto", "weighted", "spline", "emds", "saltykov"};

template <typename Enumeration, std::size_t Size>
Enumeration enumerator(const Arguments& arguments, std::string_view option,
                       const std::array<const char*, Size>& names) {
  const std::string given = arguments.choice(option, {names.begin(), names.end()});
  return static_cast<Enumeration>(std::ranges::find(names, given) - names.begin());
}

io::SectionRequest read_section_request(const Arguments& arguments) {
  arguments.require_with("--counts", "--upper", "name the column of the bins' upper edges");
  arguments.require_with("--upper", "--counts", "name the column of the bins' counts");
  arguments.forbid_together("--bins", "--counts", "a histogram keeps its own bins");
  io::SectionRequest request{.table = arguments.text("table"),
                             .column = arguments.text("--column"),
                             .measure = enumerator<io::SectionMeasure>(arguments, "--measure", measure_names),
                             .counts = arguments.text("--counts"),
                             .upper = arguments.text("--upper"),
                             .largest = arguments.positive_number("--largest"),
                             .method = enumerator<UnfoldMethod>(arguments, "--method", method_names),
                             .bins = arguments.integer("--bins", 2, most_section_bins).value_or(0)};
  if (arguments.has("--smallest")) {
    const double smallest = parse_number(arguments.text("--smallest")).value_or(-1);
    if (smallest < 0) arguments.refuse("--smallest", "a radius of 0 or more");
    if (smallest >= request.largest.value_or(INFINITY)) arguments.refuse("--smallest", "less than --largest");
    request.smallest = std::abs(smallest);
  }
  return request;
}

/// The shapes need no normalising: only their span matters.
std::function<double(double)> read_prior_shape(const Arguments& arguments) {
  if (!arguments.has("--prior")) return {};
  const std::string text = arguments.text("--prior");
  const std::string name = text.substr(0, text.find(':'));
  std::vector<double> numbers;
  for (std::size_t start = name.size(); start < text.size();) {
    const std::size_t end = std::min(text.find(',', start + 1), text.size());
    numbers.push_back(parse_number(text.substr(start + 1, end - start - 1)).value_or(0));
    start = end;
  }
  const std::size_t wanted = name == "exponential" ? 1 : 2;
  if (numbers.size() == wanted && std::ranges::min(numbers) > 0) {
    const double size = numbers.front();
    const double spread = numbers.back();
    const auto bell = [spread](double offset) { return std::exp(-std::pow(offset / spread, 2) / 2); };
    if (name == "exponential") return [=](double r) { return std::exp(-r / size); };
    if (name == "normal") return [=](double r) { return bell(r - size); };
    if (name == "lognormal") return [=](double r) { return r > 0 ? bell(std::log(r / size)) * size / r : 0; };
  }
  arguments.refuse("--prior",
                   "exponential:SCALE, normal:MEAN,SD or lognormal:MEDIAN,SIGMA, with numbers above 0");
}

SmoothingOptions read_unfold_smoothing(const Arguments& arguments, UnfoldMethod method) {
  const auto forbid = [&](const char* option, const char* reason) {
    if (!arguments.has(option)) return;
    throw InputError(fmt::format("{} cannot go with --method {}; {}", option, method_name(method), reason));
  };
  if (method == UnfoldMethod::saltykov) {
    for (const char* option : {"--lambda", "--edf", "--order", "--basis", "--prior"})
      forbid(option, "only --bins smooths its estimate");
  }
  if (method == UnfoldMethod::emds) {
    forbid("--lambda", "--edf sets its smoothing");
    forbid("--prior", "use weighted or spline");
  }
  const std::string lambda = arguments.text("--lambda", "auto");
  if (lambda != "auto" && lambda != "gcv" && lambda != "gml" && parse_number(lambda).value_or(-1) < 0) {
    arguments.refuse("--lambda", "auto, gcv, gml, or a number that is not negative");
  }
  return read_smoothing(arguments);
}

BootstrapOptions read_bootstrap(const Arguments& arguments) {
  BootstrapOptions options;
  options.samples = arguments.integer("--bootstrap", 0, 100'000).value_or(options.samples);
  if (options.samples == 1) arguments.refuse("--bootstrap", "2 or more, or 0 for no bands");
  if (arguments.has("--level")) {
    options.level = parse_number(arguments.text("--level")).value_or(0);
    if (options.level <= 0 || options.level >= 1) arguments.refuse("--level", "a share such as 0.95");
  }
  if (const auto seed = arguments.integer("--seed", 0, (Index{1} << 53) - 1))
    options.seed = static_cast<std::uint64_t>(*seed);
  return options;
}

std::optional<double> read_extent(const Arguments& arguments, Probe probe) {
  if (probe == Probe::line && arguments.has("--area")) {
    throw InputError("--area is for planar sections; for chords, give the length of the lines with --length");
  }
  if (probe == Probe::plane && arguments.has("--length")) {
    throw InputError("--length is for chords; for planar sections, give the area examined with --area");
  }
  return arguments.positive_number(probe == Probe::line ? "--length" : "--area");
}

}  // namespace

std::vector<OptionGroup> unfold_options() {
  return {
      {"Input",
       {{"table", "TABLE", "a row for each section, or for each bin", Takes::one, true},
        {"--column", "COL", "the sizes, or the lower edges of a histogram", Takes::one, true},
        {"--measure", "NAME", "radius, diameter, area, or chord for linear sections", Takes::one, true},
        {"--counts", "COL", "for a histogram: the sections in each bin"},
        {"--upper", "COL", "for a histogram: the upper edges"},
        {"--smallest", "E", "the detection limit, as a radius whatever the measure"},
        {"--largest", "R", "the largest sphere radius"},
        {"--area", "A", "the area examined; adds the number per unit volume"},
        {"--length", "L", "the same for chords: the length of the lines"}}},
      {"Method",
       {{"--method", "NAME", "auto (default), weighted, spline, emds or saltykov"},
        {"--bins", "N", "default: 60, or 80 for spline, 40 for emds and 15 for saltykov"},
        {"--lambda", "CHOICE", "auto (default), gcv, gml, or a number"},
        {"--edf", "N", "instead, smooth to this many effective degrees of freedom"},
        {"--order", "M", "the derivative that is penalised, 2 or 3; for emds, the B-splines' order"},
        {"--basis", "K", "how many B-splines carry the estimate"},
        {"--prior", "SHAPE", "unpenalised: exponential:SCALE, normal:MEAN,SD or lognormal:MEDIAN,SIGMA"}}},
      {"Bands",
       {{"--bootstrap", "N", "the number of resamples (default: 200); 0 for no bands"},
        {"--level", "P", "the level of bands and intervals (default: 0.95)"},
        {"--seed", "S", "the seed of the resamples (default: 1)"}}},
      run_options()};
}

UnfoldSettings read_unfold_settings(const Arguments& arguments) {
  const io::SectionRequest request = read_section_request(arguments);
  const Probe probe = io::probe_of(request.measure);
  return {.request = request,
          .options = {.probe = probe,
                      .method = request.method,
                      .largest = request.largest,
                      .order = static_cast<int>(arguments.integer("--order", 1, 10).value_or(0)),
                      .prior_shape = read_prior_shape(arguments),
                      .basis = arguments.integer("--basis", 1, most_section_bins).value_or(0)},
          .smoothing = read_unfold_smoothing(arguments, request.method),
          .bootstrap = read_bootstrap(arguments),
          .extent = read_extent(arguments, probe)};
}

std::string measure_name(io::SectionMeasure measure) {
  return measure_names.at(static_cast<std::size_t>(measure));
}

std::string method_name(UnfoldMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}

}  // namespace lamina::cli
