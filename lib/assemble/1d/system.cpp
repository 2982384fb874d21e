#include "assemble/1d/system.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {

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

void System1D::pin_node(Index row) {
  const IndexRange terms = terms_of(row);
  long double neighbours = 0;
  for (Index t = terms.begin; t < terms.end; ++t) {
    if (is_u(columns_.data()[t])) neighbours += coefficients_.data()[t];
  }
  const double size = row_size(row);
  pin_ = {rows_.data()[row].centre,
          {{row, std::copysign(size > 0 ? size : 1, -static_cast<double>(neighbours))}}};
}

double System1D::row_size(Index row) const {
  const IndexRange terms = terms_of(row);
  double size = std::abs(static_cast<double>(rows_.data()[row].row_sum));
  for (Index t = terms.begin; t < terms.end; ++t)
    size = std::max(size, std::abs(static_cast<double>(coefficients_.data()[t])));
  return size;
}

// A power of two rounds nothing.
double System1D::scale_for(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, -std::ilogb(size)) : 1;
}

void System1D::scale_row(Index row, double scale) {
  if (is_fixed(row)) return;
  const IndexRange terms = terms_of(row);
  for (Index t = terms.begin; t < terms.end; ++t) coefficients_.data()[t] *= scale;
  rows_.data()[row].row_sum *= scale;
  rows_.data()[row].scale = scale;
  for (Pin::Sink& sink : pin_.sinks) sink.weight *= sink.row == row ? scale : 1;
}

void System1D::scale_each_row() {
  for (Index row = 0; row < size(); ++row) scale_row(row, scale_for(row_size(row)));
}

void System1D::scale_all_rows() {
  double largest = 0;
  for (Index row = 0; row < size(); ++row) {
    if (!is_fixed(row)) largest = std::max(largest, row_size(row));
  }
  const double scale = scale_for(largest);
  for (Index row = 0; row < size(); ++row) scale_row(row, scale);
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
  const Row& about = rows_.data()[row];
  const IndexRange terms = terms_of(row);
  long double centre = about.row_sum;
  for (Index t = terms.begin; t < terms.end; ++t) {
    const std::int32_t column = columns_.data()[t];
    if (column == about.centre) continue;
    put(column, coefficients_.data()[t]);
    if (is_u(column)) centre -= coefficients_.data()[t];
  }
  for (const Pin::Sink& sink : pin_.sinks)
    centre += pinned == Pinned::yes && sink.row == row ? sink.weight : 0;
  put(about.centre, centre);
}

std::optional<System1D::ThreePoints> System1D::three_points(Index row) const {
  const Row& about = rows_.data()[row];
  if (stride_ != 1 || about.centre != row) return std::nullopt;
  ThreePoints result{.sum = static_cast<double>(about.row_sum)};
  for (const Pin::Sink& sink : pin_.sinks) result.sum += sink.row == row ? sink.weight : 0;
  const IndexRange terms = terms_of(row);
  for (Index t = terms.begin; t < terms.end; ++t) {
    const Index column = columns_.data()[t];
    const auto value = static_cast<double>(coefficients_.data()[t]);
    if (column == row) continue;
    if (is_fixed(column)) {
      result.sum -= value;
    } else if (std::abs(column - row) > 1) {
      return std::nullopt;
    } else {
      (column < row ? result.lower : result.upper) += value;
    }
  }
  return result;
}

std::vector<double> System1D::scaled(std::vector<double> b) const {
  for (std::size_t row = 0; row < b.size(); ++row) b[row] *= rows_[row].scale;
  return b;
}

void System1D::impose_fixed(std::span<const double> b, std::span<double> x) const {
  for (const Index row : fixed_) x.data()[row] = b.data()[row];
}

void System1D::residual(const double* b, const double* x, double* r) const {
  std::size_t t = 0;
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const long double centre = x[rows_[row].centre];
    long double sum = 0;
    for (; t < static_cast<std::size_t>(rows_[row].end); ++t) {
      sum += coefficients_[t] * (x[columns_[t]] - (is_u(columns_[t]) ? centre : 0));
    }
    r[row] = static_cast<double>(b != nullptr ? b[row] - rows_[row].row_sum * centre - sum
                                              : rows_[row].row_sum * centre + sum);
  }
}

std::vector<double> System1D::term_sizes(std::span<const double> x) const {
  std::vector<double> sizes(rows_.size());
  std::size_t t = 0;
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const double centre = x.data()[rows_[row].centre];
    sizes[row] = std::abs(static_cast<double>(rows_[row].row_sum) * centre);
    for (; t < static_cast<std::size_t>(rows_[row].end); ++t) {
      const double unknown = x.data()[columns_[t]] - (is_u(columns_[t]) ? centre : 0);
      sizes[row] += std::abs(static_cast<double>(coefficients_[t]) * unknown);
    }
  }
  return sizes;
}

}  // namespace ellix::detail
