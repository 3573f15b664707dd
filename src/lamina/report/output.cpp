#include "lamina/report/output.hpp"

#include "lamina/core/build_info.hpp"

namespace lamina::report {

void Output::keep(const Warnings& warnings) {
  for (const std::string& warning : warnings)
    warnings_.push_back(caller_.spell ? caller_.spell(warning) : warning);
}

void Output::warn(const std::string& warning) {
  context_.announce(warning);
  keep({warning});
}

RunRecord Output::record() const {
  return {.command = caller_.command_line,
          .warnings = warnings_,
          .facts = {{"Version", version()},
                    {"Back end", context_.backend_name()},
                    {"Threads", std::to_string(context_.threads())}}};
}

void Output::commit(Written written) {
  for (const std::string& warning : context_.warnings()) warn(warning);
  io::Record& fields = written.summary.fields;
  fields.insert(fields.begin(), {{"program", "lamina"},
                                 {"version", version()},
                                 {"command", written.command},
                                 {"command_line", caller_.command_line},
                                 {"backend", context_.backend_name()},
                                 {"ranks", caller_.ranks},
                                 {"threads", Index{context_.threads()}}});
  fields.insert(fields.end(), caller_.fields.begin(), caller_.fields.end());
  fields.emplace_back("files", folder_->files());
  fields.emplace_back("warnings", warnings_);
  io::Record seconds;
  for (const auto& [stage, time] : context_.seconds()) seconds.emplace_back(stage, std::optional(time));
  written.summary.objects.emplace_back("seconds", std::move(seconds));
  folder_->commit(io::to_json_text(written.summary));
}

}  // namespace lamina::report
