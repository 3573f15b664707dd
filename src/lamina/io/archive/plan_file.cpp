#include <fmt/format.h>

#include "lamina/core/error.hpp"
#include "lamina/core/ranks.hpp"
#include "lamina/io/archive/hdf5_archive.hpp"
#include "lamina/io/model_file.hpp"
#include "lamina/surface/detail/states.hpp"
#include "lamina/surface/detail/storage/storage.hpp"

namespace lamina::io {
namespace {

SurfacePlan make_and_store_plan(const Context& context, const std::filesystem::path& path,
                                Functionals functionals, SurfaceOptions options) {
  const bool writes = context.ranks() == nullptr || context.ranks()->rank() == 0;
  if (writes) require_writable_archive(path);
  SurfacePlan plan(context, std::move(functionals), std::move(options));
  const Stage stage(context, "write plan");
  if (writes)
    write_archive(path, ArchiveKind::plan,
                  [&](ArchiveWriter& archive) { save_plan(archive, *plan.state()); });
  return plan;
}

SurfacePlan read_stored_plan(const Context& context, const std::filesystem::path& path,
                             Functionals functionals, SurfaceOptions options) {
  const auto archive = open_archive(path, ArchiveKind::plan);
  const auto state = SurfacePlan::State::prepare(context, std::move(functionals), std::move(options));
  const Stage stage(context, "read plan");
  if (const auto difference = plan_difference(*archive, *state)) {
    throw InputError(fmt::format(
        "{}: this plan was made for other input ({}); give a new path for the plan, or delete this one",
        path.string(), *difference));
  }
  load_factorisation(*archive, *state);
  return SurfacePlan(state);
}

}  // namespace

StoredPlan load_or_make_plan(const Context& context, const std::filesystem::path& path,
                             Functionals functionals, SurfaceOptions options) {
  if (options.solver == Solver::iterative)
    throw InputError("a plan file holds the dense solver's work; use that solver, or no plan");
  options.solver = Solver::dense;
  std::error_code ignored;
  bool reused = std::filesystem::exists(path, ignored);
  if (const Ranks* ranks = sharing_ranks(context))
    reused = ranks->gather_everywhere("the plan", std::vector{reused ? 1.0 : 0.0})[0][0] != 0;
  const auto obtain = reused ? read_stored_plan : make_and_store_plan;
  return {.plan = obtain(context, path, std::move(functionals), std::move(options)), .reused = reused};
}

}  // namespace lamina::io
