#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lamina/core/archive.hpp"
#include "lamina/surface/surface_plan.hpp"

// Fits and plans in archives; docs/formats.md has the layout. Not part of the public interface.
namespace lamina {

/// Throws InputError unless there is a fit, and all share one plan.
void save_fits(ArchiveWriter& archive, std::span<const SurfaceFit> fits);
/// They evaluate to the same bits as those that were saved. Their plan factorises only when it has to.
[[nodiscard]] std::vector<SurfaceFit> load_fits(const Context& context, const ArchiveReader& archive);

/// The fingerprint and the factorisation.
void save_plan(ArchiveWriter& archive, const SurfacePlan::State& plan);
/// How a prepared plan differs from the stored one by more than rounding, as a clause; nothing if it does
/// not.
[[nodiscard]] std::optional<std::string> plan_difference(const ArchiveReader& archive,
                                                         const SurfacePlan::State& plan);
/// Gives the stored factorisation to a prepared plan that does not differ.
void load_factorisation(const ArchiveReader& archive, SurfacePlan::State& plan);

}  // namespace lamina
