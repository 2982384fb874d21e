/// How large the cells of an axis may be, and the meshes that keep to that.
#pragma once

#include <vector>

#include "ellix/mesh.hpp"

namespace ellix::detail {

struct Limit {
  double position = 0;
  double step = 0;
};

/// The largest step at each position that keeps to some limits, and changes slowly from cell to cell.
class Spacing {
public:
  /// No step exceeds `largest`. Limits outside the interval count too.
  Spacing(const Interval& interval, std::vector<Limit> limits, double largest);

  [[nodiscard]] double step_at(double position) const;
  [[nodiscard]] double smallest_step(const Interval& part) const;
  /// The number of cells from the interval's start up to a position, not rounded; and the inverse of that.
  [[nodiscard]] double cells_below(double position) const;
  [[nodiscard]] double position_after(double cells) const;

private:
  [[nodiscard]] std::size_t segment_at(double position) const;

  /// The step is linear between them.
  std::vector<Limit> knots_;
  std::vector<double> cells_below_;
};

/// Meshes of one shape. Each piece between two breaks has a whole number of units, and each unit the same
/// number of cells, so that the meshes' steps are in the same proportion everywhere.
class MeshFamily {
public:
  /// `ends` are the interval's ends and the breaks between them. The spacing is met with `cells_per_unit`.
  MeshFamily(Spacing spacing, std::vector<double> ends, Index cells_per_unit, Index fewest_units);
  /// A mesh whose shape the user has chosen.
  MeshFamily(Mesh given, Index units);

  [[nodiscard]] Index units() const;
  [[nodiscard]] Mesh mesh(Index cells_per_unit) const;

private:
  struct Piece {
    Index units = 0;
    bool uniform = false;
  };

  std::optional<Spacing> spacing_;
  std::vector<double> ends_;
  std::vector<Piece> pieces_;
  Mesh given_;
};

}  // namespace ellix::detail
