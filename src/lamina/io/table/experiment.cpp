#include "lamina/io/table/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lamina/core/error.hpp"
#include "lamina/inverse/models.hpp"
#include "lamina/io/table/inverse_tables.hpp"
#include "lamina/io/table/settings_file.hpp"

namespace lamina::io {
namespace {

/// Fills in an experiment from the tables of its settings.
class ExperimentReader {
 public:
  ExperimentReader(const std::filesystem::path& path, Experiment& experiment, Warnings& warnings)
      : file_(path.string()),
        settings_(Settings::read(path, warnings)),
        experiment_(experiment),
        warnings_(warnings) {
    experiment.files.push_back(path);
  }

  void read_model() {
    constexpr const char* kinds = R"("sections", "chords", "radiance" or "reservoir")";
    settings_.require("model", kinds);
    const std::string& kind = experiment_.kind = settings_.text("model").value_or("");
    if (kind == "sections" || kind == "chords") {
      read_bins(kind == "chords" ? Probe::line : Probe::plane);
    } else if (kind == "radiance") {
      read_channels();
    } else if (kind == "reservoir") {
      read_wells();
    } else {
      settings_.refuse("model", kinds);
    }
    if (settings_.has("first_guess")) experiment_.model.start = curve(settings_, "first_guess");
    experiment_.sobolev_radius = settings_.positive_number("sobolev_radius");
    if (const std::optional<Settings> table = settings_.table("prior")) read_prior(*table);
  }

  void read_prior() { read_prior(settings_); }

 private:
  void allow(std::vector<std::string> keys) const {
    keys.insert(keys.end(), {"model", "sobolev_radius", "prior"});
    settings_.allow_only(keys);
  }

  /// The models know no files.
  void build(const std::function<ForwardModel()>& make) {
    try {
      experiment_.model = make();
    } catch (const InputError& error) {
      throw InputError(file_ + ": " + error.what());
    }
  }

  /// A constant, values at equal steps across the domain, or the name of a table.
  std::function<double(double)> curve(const Settings& table, std::string_view key) {
    const double low = experiment_.model.low;
    const double high = experiment_.model.high;
    if (table.is_text(key)) {
      return read_profile(experiment_.files.emplace_back(table.path(key).value_or("")), low, high, warnings_);
    }
    std::vector<double> values = table.numbers(key);
    if (values.size() < 2) values.assign(2, values.empty() ? 0 : double{values[0]});
    std::vector<double> places = equal_steps(low, high, std::ssize(values) - 1);
    return broken_line(std::move(places), std::move(values));
  }

  static std::vector<double> equal_steps(double low, double high, Index steps) {
    std::vector<double> places(steps + 1);
    for (Index k = 0; k <= steps; ++k)
      places[k] = std::lerp(low, high, static_cast<double>(k) / static_cast<double>(steps));
    return places;
  }

  void read_prior(const Settings& table) {
    table.allow_only({"mean", "deviation", "length"});
    table.require("deviation", "the standard deviation of f about its mean");
    table.require("length", "the distance over which f stays correlated");
    const bool from_guess = !table.has("mean") && experiment_.model.start;
    experiment_.prior = {from_guess ? experiment_.model.start : curve(table, "mean"),
                         table.positive_number("deviation").value_or(0),
                         table.positive_number("length").value_or(0)};
  }

  void read_bins(Probe probe) {
    allow({"edges", "smallest", "largest", "bins"});
    std::vector<double> edges = settings_.numbers("edges");
    if (edges.empty()) {
      settings_.require("largest", "the largest radius and the number of bins, or the bins' edges");
      settings_.require("bins", "the number of equal bins, or their edges");
      edges = equal_steps(settings_.number("smallest").value_or(0),
                          settings_.positive_number("largest").value_or(0),
                          settings_.integer("bins", 1, 100'000).value_or(1));
    } else if (settings_.has("bins") || settings_.has("smallest")) {
      settings_.refuse("edges", "left out where 'bins' or 'smallest' is given");
    }
    const double largest = settings_.positive_number("largest").value_or(edges.back());
    build([&] { return section_model(probe, edges, largest); });
    for (std::size_t k = 1; k < edges.size(); ++k)
      experiment_.names.push_back(fmt::format("{:g} to {:g}", edges[k - 1], edges[k]));
    experiment_.keys = {{"lower", {edges.begin(), edges.end() - 1}},
                        {"upper", {edges.begin() + 1, edges.end()}}};
    experiment_.place_label = "Sphere radius";
    experiment_.function_label = "Spheres per unit of radius";
  }

  void read_channels() {
    allow({"transmittances", "wave_numbers", "first_guess"});
    settings_.require("transmittances", "a table with the column 'level', and a column for each channel");
    settings_.require("wave_numbers", "one for each channel, in 1/cm");
    TabulatedFunctions table = read_functions(
        experiment_.files.emplace_back(settings_.path("transmittances").value_or("")), "level", warnings_);
    const RadianceSettings radiance{std::move(table.places), settings_.numbers("wave_numbers"),
                                    std::move(table.values)};
    if (radiance.wave_numbers.size() != table.names.size())
      settings_.refuse("wave_numbers", fmt::format("{} numbers, one for each channel of the transmittances",
                                                   table.names.size()));
    build([&] { return radiance_model(radiance); });
    experiment_.names = std::move(table.names);
    experiment_.place_label = "Level (the surface to the right)";
    experiment_.function_label = "Temperature (K)";
  }

  void read_wells() {
    allow({"wells", "readings", "interval", "initial_pressure", "first_guess", "cells", "steps"});
    constexpr Index most = 100'000;
    ReservoirSettings reservoir;
    if (settings_.has("wells")) reservoir.wells = settings_.numbers("wells");
    reservoir.readings = settings_.integer("readings", 1, most).value_or(reservoir.readings);
    reservoir.interval = settings_.positive_number("interval").value_or(reservoir.interval);
    reservoir.cells = settings_.integer("cells", 2, most).value_or(reservoir.cells);
    reservoir.steps = settings_.integer("steps", 1, most).value_or(reservoir.steps);
    if (settings_.has("initial_pressure")) reservoir.initial_pressure = curve(settings_, "initial_pressure");
    build([&] { return reservoir_model(reservoir); });
    experiment_.keys = {{"time"}, {"well"}};
    for (Index reading = 0; reading < reservoir.readings; ++reading) {
      const double time = static_cast<double>(reading) * reservoir.interval;
      for (const double well : reservoir.wells) {
        experiment_.names.push_back(fmt::format("well {:.4g} at time {:g}", well, time));
        experiment_.keys[0].values.push_back(time);
        experiment_.keys[1].values.push_back(well);
      }
    }
    experiment_.place_label = "Position";
    experiment_.function_label = "Transmissivity";
  }

  std::string file_;
  Settings settings_;
  Experiment& experiment_;
  Warnings& warnings_;
};

}  // namespace

Experiment read_kernel_experiment(const std::filesystem::path& path, Warnings& warnings) {
  TabulatedFunctions table = read_functions(path, "s", warnings);
  return {{.kind = "kernel",
           .model = tabulated_model(std::move(table.places), std::move(table.values)),
           .names = std::move(table.names),
           .source = path.string()},
          {path}};
}

Experiment read_model_experiment(const std::filesystem::path& path, Warnings& warnings) {
  Experiment experiment;
  experiment.source = path.string();
  ExperimentReader(path, experiment, warnings).read_model();
  return experiment;
}

void read_prior(const std::filesystem::path& path, Experiment& experiment, Warnings& warnings) {
  ExperimentReader(path, experiment, warnings).read_prior();
}

}  // namespace lamina::io
