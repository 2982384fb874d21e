#pragma once

#include "assemble/five_point/five_point.hpp"
#include "solve/discretisation.hpp"

namespace ellix::detail {

class FivePointDiscretisation final : public Discretisation {
public:
  FivePointDiscretisation(const Comm& ranks, const Problem& problem, const Options& options, Grid mesh);

  [[nodiscard]] LinearSystem system() override;
  [[nodiscard]] Load load(const Problem& problem) override;
  [[nodiscard]] const FivePoint* five_point() const override { return &assembled_; }

  /// A load with this right side and these boundary values, for any scheme that has these unknowns.
  [[nodiscard]] Load load(const Buffer<double>& b, BoundaryNodes boundary);

private:
  /// Whether the preconditioners can take the singular operator as it is.
  [[nodiscard]] bool solves_singular() const {
    return assembled_.stencil().symmetric && assembled_.cuts() == nullptr;
  }
  [[nodiscard]] Pin choose_pin() const;
  /// What the preconditioners invert: the operator, with the pin if it is singular and not symmetric.
  [[nodiscard]] const Stencil& invertible(const std::optional<Pin>& pin);
  [[nodiscard]] Buffer<double> free_node_buffer();

  FivePoint assembled_;
  Method method_;
  Convection convection_;
  bool cartesian_;
  std::optional<Stencil> pinned_;
  Buffer<double> b_;
  std::array<Buffer<double>, 2> node_buffers_;
};

[[nodiscard]] std::unique_ptr<Discretisation> discretise_five_point(const Comm& comm, const Problem& problem,
                                                                    const Options& options,
                                                                    std::optional<Grid> grid);

}  // namespace ellix::detail
