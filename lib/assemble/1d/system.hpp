/// The sparse matrix of a 1D scheme, kept so that its residual loses nothing to cancellation.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "assemble/1d/node_rows.hpp"
#include "assemble/pin.hpp"

namespace ellix::detail {

/// Whether a singular matrix is wanted with its pin, as a factorisation needs it.
enum class Pinned { no, yes };

/// Each node has `stride` unknowns, and u is the first. A row reads
///
///     row_sum u_centre + Σ coefficient (u_j - u_centre) + Σ coefficient (another unknown) = right side.
///
/// A diagonal such as 2 + h² c would round away most of c; this form never adds the two. Rows are listed
/// term by term, but for one run of nodes that share their form.
class System1D {
public:
  struct Entry {
    Index column = 0;
    double value = 0;
  };

  /// `cyclic` says that the last nodes are coupled to the first. `rows` and `terms` only reserve memory.
  System1D(Index stride, bool cyclic, Index rows = 0, Index terms = 0);

  /// Adds a term to the row being written. Terms in the centre's own column have no effect.
  void add(Index column, long double coefficient) {
    columns_.push_back(static_cast<std::int32_t>(column));
    coefficients_.push_back(coefficient);
  }
  void close_row(Index centre, long double row_sum) {
    Row& row = rows_.emplace_back();
    row.row_sum = row_sum;
    row.centre = static_cast<std::int32_t>(centre);
    row.end = static_cast<std::int32_t>(columns_.size());
    row.scale = 1;
  }
  /// Writes a row that gives the unknown of its own number a value. The plain matrix leaves it uncoupled.
  void add_fixed_row();
  /// Writes one row for each unknown of the next `count` nodes, which reach their neighbours at most. On a
  /// cyclic line these are all nodes. Call it once at most.
  void add_nodes(std::vector<NodeRow> rows, Index count);

  /// For a singular matrix: pins the centre of `row`, or takes the scheme's own pin.
  void pin_node(Index row);
  void set_pin(Pin pin) { pin_ = std::move(pin); }
  /// Scales each row to size one; or all rows alike, which keeps a matrix symmetric. Call one, once, at the
  /// end.
  void scale_each_row();
  void scale_all_rows();

  [[nodiscard]] Index size() const noexcept { return std::ssize(rows_) + shared_.size(); }
  [[nodiscard]] Index unknowns() const noexcept { return size() - std::ssize(fixed_); }
  [[nodiscard]] Index stride() const noexcept { return stride_; }
  [[nodiscard]] bool cyclic() const noexcept { return cyclic_; }
  [[nodiscard]] const Pin& pin() const noexcept { return pin_; }

  /// A row of the plain matrix, with its diagonal even if that is zero.
  void plain_row(Index row, std::vector<Entry>& entries, Pinned pinned = Pinned::yes) const;
  /// The columns of the pinned plain matrix that a row reaches, with its own.
  [[nodiscard]] IndexRange reach(Index row) const {
    return shared_.contains(row) ? IndexRange{centre(row) - stride_, centre(row) + 2 * Index{stride_}}
                                 : listed_reach(row);
  }
  [[nodiscard]] Index centre(Index row) const noexcept {
    return shared_.contains(row) ? row - static_cast<std::int32_t>(row) % stride_ : listed(row).centre;
  }
  /// Adds a row of the pinned plain matrix to `window[column - row]`, but for its centre. Returns the sum of
  /// its entries in the columns of u, which is free of cancellation.
  double add_row(Index row, double* window) const;
  /// The same for all rows of a tridiagonal matrix, into arrays of zeros. False if it is not one.
  [[nodiscard]] bool three_points(double* lower, double* upper, double* sum) const;
  /// Scales a scheme's right side as the rows were. All that follows takes it scaled.
  void scale(std::span<double> b) const;
  [[nodiscard]] std::vector<double> scaled(std::vector<double> b) const;
  void impose_fixed(std::span<const double> b, std::span<double> x) const;
  /// r = b - A x, in extended precision; A x if b is null.
  void residual(const double* b, const double* x, double* r) const;
  /// For each row, the sum of the sizes of its terms.
  [[nodiscard]] std::vector<double> term_sizes(std::span<const double> x) const;

private:
  struct Row {
    long double row_sum;
    std::int32_t centre;
    std::int32_t end;
    double scale;
  };

  [[nodiscard]] Index place(Index row) const noexcept {
    return row < shared_.begin ? row : row - shared_.size();
  }
  [[nodiscard]] const Row& listed(Index row) const noexcept { return rows_.data()[place(row)]; }
  [[nodiscard]] IndexRange terms_of(Index row) const noexcept {
    return {place(row) == 0 ? 0 : rows_.data()[place(row) - 1].end, listed(row).end};
  }
  [[nodiscard]] IndexRange listed_reach(Index row) const;
  /// Calls visit(column, coefficient) for each term, and returns the row sum. Neither is scaled.
  template <class Visit>
  long double visit_terms(Index row, Visit visit) const;
  [[nodiscard]] double scale_of(Index row) const noexcept {
    return shared_.contains(row) ? shared_scales_.data()[row % stride_][row / stride_] : listed(row).scale;
  }
  [[nodiscard]] bool is_u(Index column) const noexcept { return stride_ == 1 || column % stride_ == 0; }
  [[nodiscard]] bool is_fixed(Index column) const noexcept {
    return !fixed_.empty() &&
           (column == fixed_.front() || column == fixed_.back() ||
            (fixed_.size() > 2 && std::binary_search(fixed_.begin(), fixed_.end(), column)));
  }
  /// Whether a row has the shared form, and is neither pinned nor next to a node that may be fixed.
  [[nodiscard]] bool is_inner(Index row) const noexcept {
    return row >= shared_.begin + stride_ && row < shared_.end - stride_ &&
           std::ranges::count(pin_.sinks, row, &Pin::Sink::row) == 0;
  }
  /// The largest coefficient, before scaling.
  [[nodiscard]] double row_size(Index row) const;
  void scale_pin();

  std::int32_t stride_;
  bool cyclic_;
  std::vector<Row> rows_;
  std::vector<std::int32_t> columns_;
  std::vector<long double> coefficients_;
  /// The rows that share their form, and that form for each unknown of a node.
  IndexRange shared_{};
  std::vector<NodeRow> forms_;
  std::vector<NodeValues> shared_scales_;
  std::vector<Index> fixed_;
  Pin pin_;
};

}  // namespace ellix::detail
