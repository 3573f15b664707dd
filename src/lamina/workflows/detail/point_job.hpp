#pragma once

#include "lamina/workflows/detail/job.hpp"
#include "lamina/workflows/fit.hpp"

// The steps that fit() and classify() share.
namespace lamina {

/// The columns that the options name, with a column of class labels unless `label` is empty.
[[nodiscard]] PointRequest request_of(const FitOptions& options, const std::string& label = "");

/// The options' bounds and slopes, over `otherwise`.
[[nodiscard]] Constraints constraints_of(const FitOptions& options, Constraints otherwise = {});

/// Gives `result` its input, its scales, and a model with all but its fits. The table's memory is freed.
void take_points(Job& job, Table&& table, const FitOptions& options, const std::string& label,
                 FitResult& result);

/// Fits each of the input's value columns on one plan, and evaluates the model at the places.
void fit_points(Job& job, const FitOptions& options, const Constraints& constraints, Places places,
                FitResult& result);

}  // namespace lamina
