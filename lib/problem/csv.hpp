/// Tables of numbers as spreadsheets and scripts write them.
#pragma once

#include <memory>
#include <optional>

#include "formula/source.hpp"
#include "problem/array.hpp"

namespace ellix::detail {

/// Cells are separated by semicolons, tabs, commas, bars or spaces; a comma that separates nothing is a
/// decimal comma. Blank rows, comments, and lines of text above the numbers are skipped. `header` says
/// whether the first row of numbers only labels the columns; unset, that is refused where it looks so.
/// @throws InputError with the line and the column.
[[nodiscard]] std::shared_ptr<const Array> parse_csv(const std::shared_ptr<const formula::Document>& document,
                                                     std::optional<bool> header = std::nullopt);

}  // namespace ellix::detail
