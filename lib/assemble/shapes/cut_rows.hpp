/// The five-point scheme's rows near the edges of shapes, and what it measures there.
#pragma once

#include "assemble/five_point/sides.hpp"
#include "assemble/shapes/geometry.hpp"
#include "assemble/shapes/pockets.hpp"
#include "solution/cut_domain.hpp"

namespace ellix::detail {

/// Where a node meets an edge. The flux into the shape is  conductance u - gain g(at).
struct Contact {
  const CutNode* node = nullptr;
  ShapeNumber shape = 0;
  Point at{};
  double conductance = 0;
  double gain = 0;
  /// The row holds that flux times this, which differs from one by what convection carries.
  double in_row = 1;
  /// The link that it ends, if it does.
  std::optional<std::size_t> link{};
  /// Otherwise its piece of the edge.
  const Chord* chord = nullptr;
};

class CutRows {
public:
  /// For the node rows `rows`. `plane` and `form` must outlive it. Collective.
  CutRows(const Comm& comm, std::shared_ptr<const ShapeSet> shapes, const Problem& problem,
          const Plane& plane, const BalanceForm& form, IndexRange rows, Convection convection);

  [[nodiscard]] const Geometry& geometry() const noexcept { return geometry_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const noexcept { return warnings_; }
  [[nodiscard]] bool may_resonate() const noexcept { return may_resonate_; }
  /// If nothing fixes u, an unknown at which to pin it.
  [[nodiscard]] const std::optional<std::array<Index, 2>>& floating() const noexcept {
    return pockets_.floating;
  }

  /// Changes the plain scheme's rows, before the known nodes are eliminated. The rows of absent nodes and of
  /// sealed pockets become the identity, scaled. Collective.
  void change(Stencil& stencil, const BoundaryNodes& boundary);
  /// The part of `change` that depends on the coefficients.
  void rewrite_rows(Stencil& stencil, const Variation& variation) const;
  /// Changes the plain scheme's integrals of a weighted source.
  void change_source(const Field& source, IndexRange rows, double* b) const;
  /// Adds the shapes' data to a right side that has all else. Not collective.
  /// @throws IllPosed if a sealed pocket has a source.
  void complete(const Problem& problem, IndexRange rows, double* b, const Variation& variation) const;

  void clear_absent(IndexRange rows, double* b) const;

  /// The weight of a link that is not whole and that no shape ends.
  [[nodiscard]] double weight(const CutNode& node, std::size_t link, const Variation& variation = {}) const;
  /// What the node's row loses to the shapes.
  [[nodiscard]] double loss(const Problem& problem, const CutNode& node, double u) const;

  /// Takes the fluxes from u as it was solved for, and then blanks it inside the shapes and gives it its
  /// edges, range and named fluxes. Collective.
  void finish(const Problem& problem, NodalSolution& solution) const;

private:
  /// A contact's numbers, with their rates.
  struct Law {
    Dual conductance;
    Dual gain;
    Dual in_row;
    bool anisotropic = false;
  };

  [[nodiscard]] double value(const Field& field, const Point& point) const;
  [[nodiscard]] Dual value(const Field& field, const Point& point, const Variation& variation) const;
  [[nodiscard]] std::array<Dual, 2> link_terms(const CutNode& node, std::size_t link,
                                               const Variation& variation) const;
  [[nodiscard]] std::vector<Contact> contacts_of(const CutNode& node);
  [[nodiscard]] Law law(const Contact& contact, const Variation& variation) const;
  [[nodiscard]] Law link_law(const CutNode& node, std::size_t link, const Variation& variation) const;
  [[nodiscard]] Law chord_law(const CutNode& node, const Chord& chord, const Variation& variation) const;
  [[nodiscard]] bool is_repeat(const CutNode& node) const;
  /// The node's place among the unknowns of `rows`, or -1.
  [[nodiscard]] Index unknown_of(const CutNode& node, IndexRange rows) const;
  [[nodiscard]] const NodeKind* kinds_of_unknowns(Index row) const {
    return geometry_.kinds(row + plane_.y.unknowns.begin) + plane_.x.unknowns.begin;
  }
  void seal_pockets(Stencil& stencil, const BoundaryNodes& boundary);
  void add_slivers(const Problem& problem, const NodalSolution& solution, std::vector<double>& fluxes) const;

  std::shared_ptr<const ShapeSet> shapes_;
  const Plane& plane_;
  const BalanceForm& form_;
  Convection convection_;
  Field y_length_;
  Geometry geometry_;
  /// In the order of their nodes.
  std::vector<Contact> contacts_;
  Pockets pockets_;
  /// The runs of the pockets that hold an open node. The others are slivers of cut volumes.
  std::vector<Run> sealed_;
  std::vector<std::string> warnings_;
  bool may_resonate_ = false;
  bool anisotropic_ = false;
};

}  // namespace ellix::detail
