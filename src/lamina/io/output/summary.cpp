#include "lamina/io/output/summary.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

namespace lamina::io {
namespace {

using Json = nlohmann::ordered_json;

struct FieldToJson {
  Json operator()(const std::optional<double>& number) const { return number ? Json(*number) : Json(); }
  Json operator()(const auto& value) const { return value; }
};

Json object_of(const Record& record) {
  Json object = Json::object();
  for (const auto& [key, field] : record) object[key] = std::visit(FieldToJson{}, field);
  return object;
}

}  // namespace

std::string to_json_text(const Summary& summary) {
  Json json = object_of(summary.fields);
  for (const auto& [key, record] : summary.objects) json[key] = object_of(record);
  for (const auto& [key, records] : summary.lists) {
    Json& list = json[key] = Json::array();
    for (const Record& record : records) list.push_back(object_of(record));
  }
  return json.dump(2, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace) + "\n";
}

std::string summary_text(const std::filesystem::path& path, const std::string& field) {
  const Json json = Json::parse(std::ifstream(path), nullptr, /*allow_exceptions=*/false);
  const auto found = json.find(field);
  return found != json.end() && found->is_string() ? found->get<std::string>() : "";
}

}  // namespace lamina::io
