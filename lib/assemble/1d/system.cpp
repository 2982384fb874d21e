#include "assemble/1d/system.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace ellix::detail {

namespace {

/// A power of two, which rounds nothing.
double scale_for(double size) {
  constexpr std::uint64_t exponent = std::uint64_t{0x7ff} << 52U;
  return std::isnormal(size) ? 1 / std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) & exponent) : 1;
}

/// Calls use(node, size) with the largest coefficient of each node's row.
template <class Use>
void for_each_size(const NodeRow& row, IndexRange nodes, Use use) {
  constexpr Index chunk = 512;
  std::array<double, chunk> sizes{};
  for (Index first = nodes.begin; first < nodes.end; first += chunk) {
    const Index count = std::min(chunk, nodes.end - first);
    row_sizes(row, {first, first + count}, sizes.data());
    for (Index n = 0; n < count; ++n) use(first + n, sizes.data()[n]);
  }
}

}  // namespace

System1D::System1D(Index stride, bool cyclic, Index rows, Index terms)
    : stride_(static_cast<std::int32_t>(stride)), cyclic_(cyclic) {
  rows_.reserve(static_cast<std::size_t>(rows));
  columns_.reserve(static_cast<std::size_t>(terms));
  coefficients_.reserve(static_cast<std::size_t>(terms));
}

void System1D::add_fixed_row() {
  fixed_.push_back(size());
  close_row(size(), 1);
}

void System1D::add_nodes(std::vector<NodeRow> rows, Index count) {
  const auto list_wrapped = [&, all = stride_ * count](Index node) {
    for (const NodeRow& row : forms_) {
      for (const auto& [factor, terms] : row.differences) {
        for (const auto& [offset, weight] : terms)
          add((stride_ * node + offset + all) % all, static_cast<long double>(factor[node]) * weight);
      }
      close_row(stride_ * node, row.row_sum[node]);
    }
  };
  forms_ = std::move(rows);
  shared_scales_.assign(forms_.size(), 1.0);
  if (cyclic_) list_wrapped(0);
  shared_ = {size(), size() + stride_ * std::max<Index>(cyclic_ ? count - 2 : count, 0)};
  if (cyclic_ && count > 1) list_wrapped(count - 1);
}

template <class Visit>
long double System1D::visit_terms(Index row, Visit visit) const {
  if (!shared_.contains(row)) {
    const IndexRange terms = terms_of(row);
    for (Index t = terms.begin; t < terms.end; ++t) visit(columns_.data()[t], coefficients_.data()[t]);
    return listed(row).row_sum;
  }
  const Index node = row / stride_;
  const NodeRow& form = forms_.data()[row % stride_];
  for (const auto& [factor, terms] : form.differences) {
    for (const auto& [offset, weight] : terms) visit(stride_ * node + offset, factor[node] * weight);
  }
  return form.row_sum[node];
}

void System1D::pin_node(Index row) {
  long double neighbours = 0;
  visit_terms(row, [&](Index column, long double value) { neighbours += is_u(column) ? value : 0; });
  const double size = row_size(row);
  pin_ = {centre(row), {{row, std::copysign(size > 0 ? size : 1, -static_cast<double>(neighbours))}}};
}

double System1D::row_size(Index row) const {
  long double size = 0;
  const long double sum =
      visit_terms(row, [&](Index, long double value) { size = std::max(size, std::abs(value)); });
  return static_cast<double>(std::max(size, std::abs(sum)));
}

void System1D::scale_pin() {
  for (Pin::Sink& sink : pin_.sinks) sink.weight *= scale_of(sink.row);
}

void System1D::scale_each_row() {
  for (Index row = 0; row < size(); ++row) {
    if (!shared_.contains(row)) rows_.data()[place(row)].scale = scale_for(row_size(row));
  }
  const IndexRange nodes{shared_.begin / stride_, shared_.end / stride_};
  for (std::size_t k = 0; k < forms_.size(); ++k) {
    const auto is_constant = [](const Difference& difference) { return difference.factor.constant(); };
    if (forms_[k].row_sum.constant() && std::ranges::all_of(forms_[k].differences, is_constant)) {
      for_each_size(forms_[k], {0, 1}, [&](Index, double size) { shared_scales_[k] = scale_for(size); });
      continue;
    }
    const Buffer<double> scales(nodes.end);
    for_each_size(forms_[k], nodes, [&](Index node, double size) { scales[node] = scale_for(size); });
    shared_scales_[k] = scales;
  }
  scale_pin();
}

void System1D::scale_all_rows() {
  std::vector<Index> free_rows;
  for (const IndexRange rows : {IndexRange{0, shared_.begin}, {shared_.end, size()}}) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      if (!is_fixed(row)) free_rows.push_back(row);
    }
  }
  double largest = 0;
  for (const Index row : free_rows) largest = std::max(largest, row_size(row));
  for (const NodeRow& form : forms_) {
    for_each_size(form, {shared_.begin / stride_, shared_.end / stride_}, [&](Index, double size) {
      // It seldom is larger, and a branch lets the loop run ahead.
      if (size > largest) [[unlikely]]
        largest = size;
    });
  }
  for (const Index row : free_rows) rows_.data()[place(row)].scale = scale_for(largest);
  shared_scales_.assign(forms_.size(), scale_for(largest));
  scale_pin();
}

void System1D::plain_row(Index row, std::vector<Entry>& entries, Pinned pinned) const {
  entries.assign(1, {row, 0});
  const auto put = [&](Index column, long double value) {
    if (column != row && is_fixed(column)) return;
    auto same =
        std::find_if(entries.begin(), entries.end(), [&](const Entry& e) { return e.column == column; });
    if (same == entries.end()) same = entries.insert(same, {column, 0});
    same->value += static_cast<double>(value);
  };
  const Index own = centre(row);
  const double scale = scale_of(row);
  long double neighbours = 0;
  const long double row_sum = visit_terms(row, [&](Index column, long double value) {
    if (column == own) return;
    put(column, scale * value);
    if (is_u(column)) neighbours += value;
  });
  long double diagonal = scale * (row_sum - neighbours);
  for (const Pin::Sink& sink : pin_.sinks)
    diagonal += pinned == Pinned::yes && sink.row == row ? sink.weight : 0;
  put(own, diagonal);
}

IndexRange System1D::listed_reach(Index row) const {
  const Index own = centre(row);
  IndexRange columns{std::min(row, own), std::max(row, own) + 1};
  visit_terms(row, [&](Index column, long double) {
    if (!is_fixed(column)) columns = {std::min(columns.begin, column), std::max(columns.end, column + 1)};
  });
  return columns;
}

double System1D::add_row(Index row, double* window) const {
  if (is_inner(row)) {
    const auto node = static_cast<std::int32_t>(row) / stride_, k = static_cast<std::int32_t>(row) % stride_;
    const NodeRow& form = forms_.data()[k];
    const double scale = shared_scales_.data()[k][node];
    for (const auto& [factor, terms] : form.differences) {
      const double scaled = scale * factor[node];
      for (const auto& [offset, weight] : terms) window[offset - k] += offset != 0 ? scaled * weight : 0;
    }
    return scale * form.row_sum[node];
  }
  const Index own = centre(row);
  const double scale = scale_of(row);
  double lost = 0;
  double kept = 0;
  const bool without_centre = own != row && is_fixed(own);
  const long double row_sum = visit_terms(row, [&](Index column, auto value) {
    if (column == own) return;
    const double entry = scale * static_cast<double>(value);
    (is_fixed(column) ? lost : window[column - row]) += entry;
    if (without_centre && is_u(column) && !is_fixed(column)) kept += entry;
  });
  double sum = without_centre ? kept : scale * static_cast<double>(row_sum) - lost;
  for (const Pin::Sink& sink : pin_.sinks) sum += sink.row == row ? sink.weight : 0;
  return sum;
}

bool System1D::three_points(double* lower, double* upper, double* sum) const {
  if (stride_ != 1) return false;
  for (const NodeRow& form : forms_) {
    add_products(1, shared_scales_[0], form.row_sum, shared_, sum);
    for (const auto& [factor, terms] : form.differences) {
      for (const auto [offset, weight] : terms)
        add_products(weight, shared_scales_[0], factor, shared_, offset < 0 ? lower : upper);
    }
  }
  // The listed rows, those beside them, which may reach a fixed node, and the pinned one.
  std::vector<IndexRange> special{{0, std::min(shared_.begin + 1, size())},
                                  {std::max<Index>(shared_.end - 1, 0), size()}};
  for (const Pin::Sink& sink : pin_.sinks) special.push_back({sink.row, sink.row + 1});
  for (const IndexRange& rows : special) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      if (centre(i) != i || reach(i).begin < i - 1 || reach(i).end > i + 2) return false;
      std::array<double, 3> window{};
      sum[i] = add_row(i, &window[1]);
      lower[i] = window[0];
      upper[i] = window[2];
    }
  }
  return true;
}

std::vector<double> System1D::scaled(std::vector<double> b) const {
  scale(b);
  return b;
}

void System1D::scale(std::span<double> b) const {
  for (const IndexRange rows : {IndexRange{0, shared_.begin}, {shared_.end, size()}}) {
    for (Index row = rows.begin; row < rows.end; ++row) b.data()[row] *= listed(row).scale;
  }
  for (Index k = 0; k < std::ssize(forms_); ++k) {
    const NodeValues scales = shared_scales_.data()[k];
    for (Index node = shared_.begin / stride_; node < shared_.end / stride_; ++node)
      b.data()[stride_ * node + k] *= scales[node];
  }
}

void System1D::impose_fixed(std::span<const double> b, std::span<double> x) const {
  for (const Index row : fixed_) x.data()[row] = b.data()[row];
}

void System1D::residual(const double* b, const double* x, double* r) const {
  for (const IndexRange rows : {IndexRange{0, shared_.begin}, {shared_.end, size()}}) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      const long double own = x[listed(row).centre];
      long double sum = 0;
      const long double row_sum = visit_terms(row, [&](Index column, long double value) {
        sum += value * (x[column] - (is_u(column) ? own : 0));
      });
      sum = listed(row).scale * (row_sum * own + sum);
      r[row] = static_cast<double>(b != nullptr ? b[row] - sum : sum);
    }
  }
  node_residuals(forms_, shared_scales_, {shared_.begin / stride_, shared_.end / stride_}, b, x, r);
}

std::vector<double> System1D::term_sizes(std::span<const double> x) const {
  std::vector<double> sizes(x.size());
  for (Index row = 0; row < size(); ++row) {
    const double own = x.data()[centre(row)];
    long double sum = 0;
    const long double row_sum = visit_terms(row, [&](Index column, long double value) {
      sum += std::abs(value * (x.data()[column] - (is_u(column) ? own : 0)));
    });
    sizes.data()[row] = scale_of(row) * static_cast<double>(std::abs(row_sum * own) + sum);
  }
  return sizes;
}

}  // namespace ellix::detail
