#pragma once

#include "assemble/stencil/stencil.hpp"

namespace ellix::detail {

/// What a sample of a stencil's rows says about its weights.
struct Anisotropy {
  /// By how much the weights along x outweigh those along y in the patch where they do so most; and the
  /// reverse. Single nodes do not count: a rough medium has many that line relaxation would not help.
  double x_over_y = 0;
  double y_over_x = 0;
  /// The most by which two opposite weights differ in a patch, over their sum. Under convection that is half
  /// the cell Péclet number.
  double x_drift = 0;
  double y_drift = 0;
  /// The size of a typical diagonal.
  double diagonal = 1;
};

/// Collective.
[[nodiscard]] Anisotropy measure_anisotropy(const Stencil& stencil);

}  // namespace ellix::detail
