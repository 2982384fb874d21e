/// How shapes cut the links and the control volumes of a grid.
///
/// A shape that gives u ends the links that meet it (Gibou, Fedkiw, Cheng and Kang 2002). Any other shape
/// closes parts of faces and volumes (Ng, Min and Gibou 2009).
#pragma once

#include <bitset>

#include "assemble/five_point/averages.hpp"
#include "assemble/shapes/open_part.hpp"
#include "assemble/stencil/stencil.hpp"
#include "parallel/comm.hpp"

namespace ellix::detail {

enum class NodeKind : std::uint8_t {
  open,
  /// Inside a shape, but an unknown, since a part of its volume is open.
  ghost,
  absent,
  /// Inside a shape that gives u.
  value
};

[[nodiscard]] inline bool is_active(NodeKind kind) { return kind <= NodeKind::ghost; }

struct Link {
  /// Whether the plain scheme's weight holds.
  bool whole = true;
  /// The open length of its face, and an open point at which to take the coefficients.
  double width = 0;
  Point sample{};
  /// The signed step to the neighbour.
  double step = 0;
  /// The shape that ends it, after this share of its length and at this point.
  ShapeNumber shape = 0;
  double reach = 1;
  Point end{};
  /// Between it and the edge's normal. It is found for a stiff Robin condition only.
  double cosine = 1;
};

/// A node near an edge.
struct CutNode {
  Index column = 0;
  Index row = 0;
  Point position{};
  NodeKind kind = NodeKind::open;
  /// The nearest shape that gives u, if there is one.
  ShapeNumber shape = 0;
  /// The scheme's volume, which only shapes with a flux condition cut; and the part outside all shapes.
  OpenPart volume{};
  OpenPart outside{};
  /// West, east, south and north.
  std::array<Link, 4> links{};
};

/// For some rows of nodes. The cost is one pass over them, and beyond that grows with the length of the
/// edges.
class Geometry {
public:
  /// Collective.
  /// @throws InputError if the shapes leave nothing.
  Geometry(const Comm& comm, std::shared_ptr<const ShapeSet> shapes, const Plane& plane, IndexRange rows,
           const Field& y_length);

  [[nodiscard]] const ShapeSet& shapes() const noexcept { return *shapes_; }
  /// Row by row.
  [[nodiscard]] const std::vector<CutNode>& nodes() const noexcept { return nodes_; }
  /// Null for a node that is not near an edge.
  [[nodiscard]] const CutNode* find(Index column, Index row) const;
  /// For the rows and the one next to them on each side.
  [[nodiscard]] const NodeKind* kinds(Index row) const { return &kinds_[offset(0, row)]; }
  /// Whether a shape ends links. A Robin condition does if it is so stiff that it is nearly a value.
  [[nodiscard]] bool gives_value(ShapeNumber shape) const { return gives_value_[shape]; }
  /// The open share of each node's stretch of a side.
  [[nodiscard]] std::vector<double> open_shares(Side side) const;

  /// Makes some nodes of a row absent. They must have no links to others.
  void remove(Index row, IndexRange columns);

private:
  using Shapes = std::bitset<256>;

  /// An axis that goes on beyond periodic ends, and stops at others.
  struct Line {
    Axis axis;
    bool periodic;

    [[nodiscard]] Index wrapped(Index node) const;
    [[nodiscard]] double node(Index k) const;
    [[nodiscard]] Interval volume(Index k) const;
  };

  static constexpr Index margin = 4;
  [[nodiscard]] std::size_t offset(Index column, Index row) const {
    return static_cast<std::size_t>((row - rows_.begin + margin) * width_ + column);
  }
  [[nodiscard]] Point position(Index column, Index row) const { return {x_.node(column), y_.node(row)}; }
  void number_nodes();
  void list_cut_nodes();
  void choose_treatments(const Comm& comm, const Field& y_length);
  /// The shapes that come first at some node nearby. Only their edges can bound the domain there.
  [[nodiscard]] Shapes exposed(Index column, Index row) const;
  /// For the shapes of one treatment. Each reaches on under its exposed neighbours, which keeps a corner
  /// sharp.
  [[nodiscard]] Closer closer(Index column, Index row, bool of_values) const;
  void classify(CutNode& node);
  [[nodiscard]] Link link(const CutNode& node, const band::Neighbour& toward) const;

  std::shared_ptr<const ShapeSet> shapes_;
  Line x_;
  Line y_;
  IndexRange rows_;
  Index width_;
  Shapes gives_value_;
  Buffer<ShapeNumber> numbers_;
  std::vector<NodeKind> kinds_;
  std::vector<CutNode> nodes_;
};

}  // namespace ellix::detail
