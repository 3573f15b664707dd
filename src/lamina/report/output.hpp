#pragma once

#include <functional>
#include <string>

#include "lamina/core/context.hpp"
#include "lamina/core/messages.hpp"
#include "lamina/io/output/output_folder.hpp"
#include "lamina/io/output/summary.hpp"
#include "lamina/report/page.hpp"

namespace lamina::report {

/// How the front end that asked for some results describes itself in them.
struct Caller {
  std::string command_line;
  Index ranks = 1;
  /// Turns a message of the library's into the front end's terms; see spell_options().
  std::function<std::string(std::string_view)> spell;
  /// More fields for the summary.
  io::Record fields;
};

/// What a result's writer has to say.
struct Written {
  /// Such as "map".
  std::string command;
  io::Summary summary;
  /// A few lines for a console.
  std::string text;
};

/// Where the files of one result go, and the warnings that its report and summary list. Every rank runs the
/// same writer, since they share the making of rasters, but only one has a folder.
class Output {
 public:
  /// `folder` may be null, and must outlive the object.
  Output(Context context, io::OutputFolder* folder, Caller caller = {})
      : context_(std::move(context)), folder_(folder), caller_(std::move(caller)) {}

  [[nodiscard]] const Context& context() const { return context_; }
  [[nodiscard]] bool writes() const { return folder_ != nullptr; }
  [[nodiscard]] const io::OutputFolder& folder() const { return *folder_; }

  /// Takes warnings that a workflow has announced already.
  void keep(const Warnings& warnings);
  /// Announces a warning, and keeps it.
  void warn(const std::string& warning);
  /// For the report: the command line, and the warnings so far.
  [[nodiscard]] RunRecord record() const;

  /// Adds the fields that every summary has, and moves the files into the folder.
  void commit(Written written);

 private:
  Context context_;
  io::OutputFolder* folder_;
  Caller caller_;
  Warnings warnings_;
};

}  // namespace lamina::report
