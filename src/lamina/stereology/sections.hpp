#pragma once

#include <optional>
#include <span>
#include <vector>

#include "lamina/core/index.hpp"

namespace lamina {

/// How the spheres were probed. Sizes are always radii: of a circle, or half of a chord.
enum class Probe { plane, line };

enum class UnfoldMethod {
  /// The one that measures best for the probe.
  automatic,
  /// A spline with Poisson weights from a pilot fit, and a density that is not negative.
  weighted,
  /// Nychka, Wahba, Goldfarb and Pugh (1984): no weights, and no bound.
  spline,
  /// After Szkutnik (2007): quasi-maximum likelihood on a sieve of B-splines, by smoothed EM.
  emds,
  /// The classical histogram: Saltykov's for planes, and differencing for lines.
  saltykov,
};

inline constexpr Index most_section_bins = 1000;

/// Bin i holds the radii from edges[i] to edges[i + 1]. The first edge is the detection limit.
struct SectionHistogram {
  std::vector<double> edges;
  std::vector<double> counts;
};

struct BinOptions {
  Probe probe = Probe::plane;
  /// Each method has its own spacing and its own number of bins.
  UnfoldMethod method = UnfoldMethod::automatic;
  /// The bounds of the sphere radius; sensible ones are taken from the radii if unset.
  std::optional<double> smallest;
  std::optional<double> largest;
  Index bins = 0;
  /// Whether the radii come from areas, so that any rounding is in equal steps of their squares.
  bool from_areas = false;
};

/// Bins from `smallest` to `largest`, in time in proportion to the radii. Radii below `smallest` are not
/// counted. Unless `bins` is given or the method is `saltykov`, edges fall between the steps of quantised
/// radii, which can leave fewer bins. Throws InputError for radii that are not positive or exceed `largest`,
/// and if too few are left.
[[nodiscard]] SectionHistogram bin_sections(std::span<const double> radii, const BinOptions& options = {});

/// The counts between given edges. The last bin includes its upper edge.
[[nodiscard]] std::vector<double> count_sections(std::span<const double> radii,
                                                 std::span<const double> edges);

}  // namespace lamina
