#include "lamina/report/page.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "lamina/report/draw/text.hpp"

namespace lamina::report {
namespace {

constexpr std::string_view page_style = R"(
*{box-sizing:border-box}
body{margin:0 auto;max-width:1200px;padding:2.2rem clamp(1rem,3vw,2rem) 3rem;background:#fff;color:#1f262d;
font:15px/1.5 "Helvetica Neue",Helvetica,Arial,"Liberation Sans",sans-serif;overflow-wrap:anywhere}
h1,h2{font-family:Charter,Georgia,"Liberation Serif",serif;line-height:1.2;break-after:avoid}
h1{font-size:2rem;margin:0}
h2{font-size:1.35rem;margin:2.2rem 0 1rem;padding-bottom:.35rem;border-bottom:1px solid #cfd5da}
h3{font-size:.95rem;margin:0 0 .5rem;break-after:avoid}
header p{margin:.35rem 0 0;color:#58636d}
a{color:#8a5300}
figure{margin:0 0 2rem;break-inside:avoid}
figcaption{text-wrap:pretty;margin-top:.6rem;font-size:.87rem;color:#48525b}
.pair{display:grid;grid-template-columns:repeat(2,minmax(0,1fr));gap:1.2rem 2rem}
.panel{break-inside:avoid}
.wide{max-width:760px;margin:0 auto}
svg[class]{display:block;width:100%;height:auto;overflow:visible;font-size:13px;fill:#1f262d}
svg.shared{position:absolute;width:0;height:0}
svg.legend{max-width:540px;margin:.7rem auto 0}
.halo{paint-order:stroke;stroke:#fff;stroke-width:.24em;stroke-linejoin:round;stroke-opacity:.88}
.scroll{overflow-x:auto}
svg+.scroll{margin-top:1rem}
table{border-collapse:collapse;width:100%;font-size:.9rem;font-variant-numeric:tabular-nums}
th,td{padding:.3rem 0 .3rem 1rem;text-align:right;vertical-align:top;border-bottom:1px solid #e6e9ec}
th{overflow-wrap:normal}
tr>:first-child{padding-left:0;text-align:left}
thead th{border-bottom:1px solid #58636d}
thead+tbody td+td{white-space:nowrap}
tbody th{font-weight:400;color:#58636d}
tr{break-inside:avoid}
.warnings{margin:0;padding:.6rem 1rem .6rem 2rem;background:#fdf7ea;border-left:3px solid #d99a21;font-size:.9rem}
.warnings li{margin:.25rem 0}
pre{margin:0 0 1rem;padding:.8rem 1rem;background:#f3f5f7;white-space:pre-wrap;font-size:.85rem}
@media screen and (max-width:720px){.pair{grid-template-columns:minmax(0,1fr)}h1{font-size:1.5rem}}
@page{margin:16mm}
@media print{html{font-size:12px}body{max-width:none;padding:0;font-size:1rem;print-color-adjust:exact}}
)";

std::string warnings_section(const std::vector<std::string>& warnings) {
  if (warnings.empty()) return "";
  const std::size_t shown = std::min<std::size_t>(warnings.size(), 200);
  std::string list = R"(<ul class="warnings" id="warnings">)";
  for (std::size_t i = 0; i < shown; ++i) list += "<li>" + escape(shorten(warnings[i], 1500)) + "</li>\n";
  if (shown < warnings.size()) {
    list += fmt::format("<li>{} more are in summary.json.</li>", warnings.size() - shown);
  }
  return section("Warnings", list + "</ul>");
}

std::string table_row(const std::vector<std::string>& cells, std::string_view tag) {
  std::string row = "<tr>";
  for (const std::string& cell : cells) row += fmt::format("<{0}>{1}</{0}>", tag, escape(shorten(cell, 120)));
  return row + "</tr>\n";
}

}  // namespace

std::string page(std::string_view title, std::string_view subtitle, std::string_view html,
                 const RunRecord& run) {
  const std::size_t count = run.warnings.size();
  const std::string notice =
      count == 0 ? "" : fmt::format(R"( <a href="#warnings">{} warning{}</a>)", count, count == 1 ? "" : "s");
  const std::string command = run.command.empty() ? "" : "<pre>" + escape(run.command) + "</pre>";
  const std::string record = command + (run.facts.empty() ? "" : side_by_side(fact_table(run.facts)));
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1">
<title>{0}</title><style>{1}</style></head>
<body><header><h1>{0}</h1><p>{2}{3}</p></header>
{4}{5}{6}</body></html>
)",
                     escape(title), page_style, escape(subtitle), notice, html,
                     warnings_section(run.warnings), record.empty() ? "" : section("This run", record));
}

std::string section(std::string_view heading, std::string_view html) {
  return fmt::format("<section><h2>{}</h2>\n{}</section>\n", escape(heading), html);
}

std::string paragraph(std::string_view text) {
  return "<p>" + escape(text) + "</p>\n";
}

std::string panel(std::string_view heading, std::string_view html) {
  return fmt::format("<div class=\"panel\"><h3>{}</h3>{}</div>\n", escape(heading), html);
}

std::string side_by_side(std::string_view html) {
  return fmt::format("<div class=\"pair\">{}</div>\n", html);
}

std::string figure(std::string_view html, std::string_view caption) {
  return fmt::format("<figure>{}<figcaption>{}</figcaption></figure>\n", html, escape(caption));
}

std::string table(const std::vector<std::string>& headings, std::span<const std::vector<std::string>> rows) {
  std::string html = R"(<div class="scroll"><table><thead>)" + table_row(headings, "th") + "</thead><tbody>";
  for (const auto& row : rows) html += table_row(row, "td");
  return html + "</tbody></table></div>\n";
}

std::string fact_table(const Facts& facts) {
  std::string html = "<table><tbody>";
  for (const auto& [name, value] : facts) {
    html += fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", escape(name), escape(shorten(value, 400)));
  }
  return html + "</tbody></table>\n";
}

}  // namespace lamina::report
