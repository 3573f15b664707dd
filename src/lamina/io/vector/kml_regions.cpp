#include "lamina/io/vector/kml_regions.hpp"

#include <cpl_conv.h>
#include <cpl_minixml.h>
#include <cpl_string.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <map>

#include "lamina/core/error.hpp"
#include "lamina/core/table/number.hpp"
#include "lamina/core/table/text.hpp"

namespace lamina::io {
namespace {

using Elements = std::vector<const CPLXMLNode*>;

/// The outermost elements of that name below `parent`, in order.
Elements elements(const CPLXMLNode* parent, std::string_view name) {
  Elements found;
  Elements pending{parent->psChild};
  while (!pending.empty()) {
    const CPLXMLNode* node = pending.back();
    pending.pop_back();
    if (node == nullptr) continue;
    pending.push_back(node->psNext);
    if (node->eType != CXT_Element) continue;
    if (node->pszValue == name) {
      found.push_back(node);
    } else {
      pending.push_back(node->psChild);
    }
  }
  return found;
}

std::string value_at(const CPLXMLNode* node, const char* path) {
  return std::string(trim(CPLGetXMLValue(node, path, "")));
}

struct KmlFolder {
  std::string name;
  Elements placemarks;
};

/// The documents and folders whose own placemarks include a polygon.
std::vector<KmlFolder> folders_of_polygons(const CPLXMLNode* root) {
  std::vector<KmlFolder> folders;
  Elements containers{root};
  for (std::size_t i = 0; i < containers.size(); ++i) {
    KmlFolder folder{.name = value_at(containers[i], "name")};
    for (const CPLXMLNode* node = containers[i]->psChild; node != nullptr; node = node->psNext) {
      const std::string_view tag = node->eType == CXT_Element ? node->pszValue : "";
      if (tag == "Document" || tag == "Folder") containers.push_back(node);
      if (tag == "Placemark") folder.placemarks.push_back(node);
    }
    const auto has_polygon = [](const CPLXMLNode* mark) { return !elements(mark, "Polygon").empty(); };
    if (std::ranges::any_of(folder.placemarks, has_polygon)) folders.push_back(std::move(folder));
  }
  return folders;
}

Elements chosen_placemarks(const CPLXMLNode* root, const RegionSource& source, Warnings& warnings) {
  const std::vector<KmlFolder> folders = folders_of_polygons(root);
  if (!elements(root, "NetworkLink").empty()) {
    const std::string links = source.name + ": its links to other files are not followed";
    if (folders.empty())
      throw InputError(links + ", and it holds no polygons itself; give the file that does");
    warnings.push_back(links + ", so whatever they hold is ignored");
  }
  std::vector<std::string> names(folders.size());
  std::ranges::transform(folders, names.begin(), &KmlFolder::name);
  if (!source.layer.empty()) return folders[choose_layer(names, source.layer, source.name)].placemarks;
  if (folders.size() > 1) {
    warnings.push_back(fmt::format("{}: its {} folders are read as one layer; `layer` chooses among {}",
                                   source.name, folders.size(), list_names(names)));
  }
  Elements placemarks;
  for (const KmlFolder& folder : folders)
    placemarks.insert(placemarks.end(), folder.placemarks.begin(), folder.placemarks.end());
  return placemarks;
}

/// From tuples "longitude,latitude[,height]" with blanks between them. `place` names the feature in messages.
Ring read_kml_ring(const CPLXMLNode* ring, const std::string& place) {
  const auto past_blanks = [](const char* at) { return at + std::strspn(at, " \t\r\n"); };
  Ring points;
  std::vector<double> tuple;
  for (const char* at = past_blanks(CPLGetXMLValue(ring, "coordinates", "")); *at != '\0';) {
    char* end = nullptr;
    tuple.push_back(CPLStrtod(at, &end));
    const char* next = past_blanks(end);
    const bool goes_on = *next == ',';
    if (end == at || (goes_on ? tuple.size() == 3 : tuple.size() < 2)) {
      throw InputError(
          fmt::format("{}: the coordinates near {} are not longitude,latitude; export the file again", place,
                      in_quotes(at)));
    }
    at = goes_on ? past_blanks(next + 1) : next;
    if (goes_on) continue;
    points.push_back({tuple[0], tuple[1]});
    tuple.clear();
  }
  return points;
}

Region read_kml_region(const CPLXMLNode* placemark, const std::string& place) {
  Region region;
  for (const CPLXMLNode* polygon : elements(placemark, "Polygon")) {
    Polygon part;
    for (const CPLXMLNode* outer : elements(polygon, "outerBoundaryIs")) {
      for (const CPLXMLNode* ring : elements(outer, "LinearRing")) part.outline = read_kml_ring(ring, place);
    }
    for (const CPLXMLNode* inner : elements(polygon, "innerBoundaryIs")) {
      for (const CPLXMLNode* ring : elements(inner, "LinearRing"))
        part.holes.push_back(read_kml_ring(ring, place));
    }
    if (!part.outline.empty()) region.parts.push_back(std::move(part));
  }
  return region;
}

using KmlFields = std::vector<std::pair<std::string, std::string>>;

/// The rows of two cells in the HTML table that ArcGIS writes in place of extended data.
KmlFields fields_in_html(std::string_view html) {
  KmlFields fields;
  std::vector<std::string> cells;
  for (std::size_t at = html.find('<'); at != std::string_view::npos; at = html.find('<', at + 1)) {
    const std::string tag = fold_case(html.substr(at + 1, 3));
    if (tag == "/tr" && cells.size() == 2 && !cells[0].empty()) fields.emplace_back(cells[0], cells[1]);
    if (tag.starts_with("tr")) cells.clear();
    if (tag != "td>" && tag != "td " && tag != "th>" && tag != "th ") continue;
    const std::size_t start = html.find('>', at);
    if (start == std::string_view::npos) break;
    at = start;
    const std::string cell(html.substr(start + 1, html.find('<', start) - start - 1));
    const GdalHandle<char*, VSIFree> text(CPLUnescapeString(cell.c_str(), nullptr, CPLES_XML));
    cells.emplace_back(std::string_view(text.get()) == "<Null>" ? "" : trim(text.get()));
  }
  return fields;
}

/// Its extended data, and then those of its own fields that the data do not name in any case.
KmlFields fields_of(const CPLXMLNode* placemark) {
  KmlFields fields;
  for (const CPLXMLNode* data : elements(placemark, "Data"))
    fields.emplace_back(value_at(data, "name"), value_at(data, "value"));
  for (const CPLXMLNode* data : elements(placemark, "SimpleData"))
    fields.emplace_back(value_at(data, "name"), value_at(data, ""));
  if (fields.empty()) fields = fields_in_html(value_at(placemark, "description"));
  for (const char* own : {"name", "id", "description"}) {
    const auto shadows = [&](const auto& field) { return fold_case(field.first) == own; };
    std::string text = value_at(placemark, own);
    if (!text.empty() && std::ranges::none_of(fields, shadows)) fields.emplace_back(own, std::move(text));
  }
  return fields;
}

Table table_of_placemarks(const Elements& placemarks, const std::string& source) {
  std::vector<std::string> names;
  std::map<std::string, std::size_t> columns;
  for (const CPLXMLNode* placemark : placemarks) {
    for (const auto& field : fields_of(placemark)) {
      if (columns.try_emplace(field.first, names.size()).second) names.push_back(field.first);
    }
  }
  Table table(source, std::move(names), TableOrigin::layer);
  for (const CPLXMLNode* placemark : placemarks) {
    const KmlFields fields = fields_of(placemark);
    std::vector<std::string_view> cells(columns.size());
    for (const auto& [name, text] : fields) cells[columns.at(name)] = text;
    table.add_row(cells, table.rows() + 1);
    // XML has decimal points, though a description may follow its author's custom.
    if (CPLGetXMLNode(placemark, "ExtendedData") == nullptr) continue;
    for (Index k = 0; k < table.columns(); ++k) {
      const bool may_be_code =
          cells[k].starts_with('0') && !cells[k].starts_with("0.") && cells[k].size() > 1;
      if (!may_be_code && read_plain_number(cells[k])) table.mark_number(table.rows() - 1, k);
    }
  }
  return table;
}

}  // namespace

RegionLayer read_kml(const RegionSource& source, Warnings& warnings) {
  const GdalGuard guard;
  // This parser expands no entity and loads no DTD.
  const CPLXMLTreeCloser tree(CPLParseXMLString(source.text(warnings).c_str()));
  CPLStripXMLNamespace(tree.get(), nullptr, TRUE);
  const CPLXMLNode* root = tree ? CPLGetXMLNode(tree.get(), "=kml") : nullptr;
  if (root == nullptr) {
    throw InputError(fmt::format("{}: cannot be read as KML ({}); export it again", source.name,
                                 guard.failed() ? guard.last_error() : "it has no element <kml>"));
  }
  const Elements placemarks = chosen_placemarks(root, source, warnings);
  RegionLayer file{.system = {.definition = SRS_WKT_WGS84_LAT_LONG, .file = source.name}};
  file.attributes = table_of_placemarks(placemarks, source.name);
  for (const CPLXMLNode* placemark : placemarks) {
    file.regions.push_back(
        read_kml_region(placemark, fmt::format("{}, feature {}", source.name, file.regions.size() + 1)));
    file.has_geometry.push_back(!elements(placemark, "coordinates").empty());
  }
  return file;
}

}  // namespace lamina::io
