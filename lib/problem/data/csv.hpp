/// Tables of numbers as spreadsheets and scripts write them.
#pragma once

#include <memory>
#include <optional>

#include "formula/source.hpp"
#include "problem/array.hpp"

namespace ellix::detail {

struct CsvTable {
  std::shared_ptr<const Array> values{};
  /// One for each column, or none.
  std::vector<std::string> headings{};
  bool has_empty_last_column = false;
  /// Whole numbers between commas, which might be decimal commas instead.
  bool may_have_decimal_commas = false;
};

/// Cells are separated by semicolons, tabs, commas, bars or spaces; a comma that separates nothing is a
/// decimal comma. Blank rows, comments, and lines of text above the numbers are skipped. `header` says
/// whether the first row of numbers only labels the columns; unset, that is refused where it looks so.
/// NaN and empty cells are missing values under headings or with `allow_missing`, and otherwise refused.
/// @throws InputError with the line and the column.
[[nodiscard]] CsvTable parse_csv(const std::shared_ptr<const formula::Document>& document,
                                 std::optional<bool> header = std::nullopt, bool allow_missing = false);

}  // namespace ellix::detail
