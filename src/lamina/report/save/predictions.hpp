#pragma once

#include "lamina/report/save.hpp"

namespace lamina::report {

/// Writes predictions.csv, the rasters and onto.csv, as far as the result has them, and tells of them and of
/// any classes in `written`.
void write_predictions(const PredictResult& result, Output& output, Written& written);

/// Such as "9.1% (91 of 1000 rows)". Adds `NAME_error` and `NAME_rows` to the summary.
std::string summarise_errors(const Misclassified& errors, const std::string& name, io::Summary& summary);

}  // namespace lamina::report
