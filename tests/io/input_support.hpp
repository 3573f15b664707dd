#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

#include "lamina/core/error.hpp"

namespace lamina::testing {

/// The message of the InputError that `action` throws.
template <class Action>
std::string input_refusal(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "nothing was refused";
}

inline std::string json_ring(double left, double bottom, double right, double top) {
  return fmt::format("[[{0},{1}],[{2},{1}],[{2},{3}],[{0},{3}],[{0},{1}]]", left, bottom, right, top);
}

inline std::string json_polygon(const std::string& rings) {
  return R"({"type":"Polygon","coordinates":[)" + rings + "]}";
}

inline std::string json_box(double left, double bottom, double right, double top) {
  return json_polygon(json_ring(left, bottom, right, top));
}

inline std::string json_feature(const std::string& properties, const std::string& geometry) {
  return R"({"type":"Feature","properties":{)" + properties + R"(},"geometry":)" + geometry + "}";
}

/// GeoJSON in the system `crs`; an empty one leaves it in degrees.
inline std::string json_collection(std::initializer_list<std::string> features,
                                   const std::string& crs = "EPSG:32616") {
  std::string text = R"({"type":"FeatureCollection",)";
  if (!crs.empty()) text += R"("crs":{"type":"name","properties":{"name":")" + crs + R"("}},)";
  text += R"("features":[)";
  for (const std::string& feature : features) text += (text.ends_with('[') ? "" : ",") + feature;
  return text + "]}";
}

}  // namespace lamina::testing
