#include "problem/data/csv.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "formula/spelling.hpp"

namespace ellix::detail {
namespace {

using formula::trimmed;
using Cells = std::vector<std::string_view>;

constexpr std::size_t npos = std::string_view::npos;
/// In the order of preference. The last one splits nothing: a single column.
constexpr std::string_view separators = ";\t|, \n";

/// Without quotes and padding. Empty cells at the end of the line are dropped.
Cells split(std::string_view line, char separator) {
  Cells cells;
  bool quoted = false;
  for (std::size_t begin = 0, at = 0; at <= line.size(); ++at) {
    if (at < line.size() && line[at] == '"') quoted = !quoted;
    if (at < line.size() && (quoted || (line[at] != separator && (separator != ' ' || line[at] != '\t'))))
      continue;
    std::string_view cell = trimmed(line.substr(begin, at - begin));
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"')
      cell = trimmed(cell.substr(1, cell.size() - 2));
    if (!cell.empty() || separator != ' ') cells.push_back(cell);
    begin = at + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> number_in(std::string_view cell) {
  double value = 0;
  const auto parses = [&value](std::string_view text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc{} && end == text.data() + text.size();
  };
  if (parses(cell)) return value;
  std::string plain(cell.starts_with('+') ? cell.substr(1) : cell);
  for (std::size_t at = 0; (at = plain.find("−", at)) != npos;)
    plain.replace(at, std::string_view("−").size(), 1, '-');
  for (char& c : plain) c = c == ',' ? '.' : c == 'd' || c == 'D' ? 'e' : c;
  return parses(plain) ? std::optional(value) : std::nullopt;
}

std::size_t count_numbers(const Cells& cells) {
  return static_cast<std::size_t>(
      std::count_if(cells.begin(), cells.end(), [](auto c) { return number_in(c).has_value(); }));
}

/// A title or a header has words; a row of numbers with a slip in it must not pass for one.
bool is_heading(const Cells& cells, std::size_t columns) {
  const auto is_word = [](std::string_view cell) {
    const bool has_letter = std::any_of(cell.begin(), cell.end(), [](char c) { return c >= 'A' || c < 0; });
    return !number_in(cell) &&
           (cell.find_first_of("0123456789") == npos ||
            (has_letter && cell.find_first_of("0123456789+-.") != 0) || cell.find(' ') != npos) &&
           !cell.empty();
  };
  const auto words = static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), is_word));
  return cells.size() == columns ? words > count_numbers(cells) : words > 0;
}

class Reader {
public:
  explicit Reader(std::shared_ptr<const formula::Document> document) : document_(std::move(document)) {
    for (std::string_view rest = document_->text; !rest.empty();) {
      const std::string_view line = rest.substr(0, rest.find('\n'));
      rest.remove_prefix(std::min(line.size() + 1, rest.size()));
      const std::size_t first = line.find_first_not_of(" \t,;|\"");
      if (first == npos || line[first] == '%' || trimmed(line).empty()) continue;
      // A spreadsheet's #N/A or #DIV/0! is no comment.
      const bool is_error =
          line.find("#N/A") == first || line.find("#DIV/") == first || line.find("#VALUE!") == first;
      if (line[first] != '#' || is_error || line.find_first_not_of(" \t\"") != first) lines_.push_back(line);
    }
  }

  CsvTable read(std::optional<bool> header, bool allow_missing) {
    CsvTable table;
    if (lines_.empty()) formula::Place{document_, 0}.fail("the file holds no numbers");
    const char separator = likeliest_separator();
    const std::size_t columns = split(lines_.back(), separator).size();
    std::size_t first = 0;
    bool has_heading = false;
    for (; first + 1 < lines_.size(); ++first) {
      const Cells cells = split(lines_[first], separator);
      if (!is_heading(cells, columns)) break;
      has_heading = cells.size() == columns;
      table.headings.assign(cells.begin(), cells.size() < columns
                                               ? cells.begin()
                                               : cells.begin() + static_cast<Index>(columns));
    }
    if (header == true && !has_heading && first + 1 < lines_.size()) ++first;
    if (!header && !has_heading && first + 1 < lines_.size()) refuse_numbered_columns(first, separator);

    allow_missing_ = allow_missing || !table.headings.empty();
    table.has_empty_last_column = separator != ' ' && separator != '\n' && columns > 1;
    std::vector<double> values;
    for (std::size_t row = first; row < lines_.size(); ++row) {
      const Cells cells = split(lines_[row], separator);
      table.has_empty_last_column = table.has_empty_last_column && lines_[row].ends_with(separator);
      for (const std::string_view cell : cells) values.push_back(value_of(cell));
      if (cells.size() != columns || columns == 0) {
        fail(lines_[row],
             fmt::format("this row has {} numbers, but the last row has {}", cells.size(), columns));
      }
    }
    if (!comma_.empty() && !point_.empty()) {
      fail(comma_, fmt::format("'{}' has a comma and '{}' a point; write numbers with one decimal mark and "
                               "no thousands separator",
                               formula::abridged(comma_), formula::abridged(point_)));
    }
    table.values = owned_array(static_cast<Index>(lines_.size() - first), static_cast<Index>(columns),
                               std::move(values));
    table.may_have_decimal_commas = separator == ',' && point_.empty() && table.headings.empty();
    return table;
  }

private:
  [[noreturn]] void fail(std::string_view part, const std::string& message) const {
    formula::Place{document_, static_cast<std::size_t>(part.data() - document_->text.data())}.fail(
        message, part.size());
  }

  /// The first that splits the last row into numbers; if none does, the one that finds the most.
  [[nodiscard]] char likeliest_separator() const {
    char best = ',';
    std::size_t most = 0;
    for (const char separator : separators) {
      if (separator != '\n' && lines_.back().find(separator) == npos) continue;
      const Cells cells = split(lines_.back(), separator);
      const std::size_t numbers = count_numbers(cells);
      if (numbers == cells.size())
        return separator == '\n' && lines_.size() > 1 ? single_column_separator() : separator;
      if (numbers > most) std::tie(best, most) = std::pair(separator, numbers);
    }
    return best;
  }

  /// The last row is one number: so are the others, or else that row is cut short.
  [[nodiscard]] char single_column_separator() const {
    const std::string_view before = lines_[lines_.size() - 2];
    const std::size_t at = before.find_first_of(separators);
    return number_in(trimmed(before)) || at == npos || lines_.size() == 2 ? '\n' : before[at];
  }

  /// pandas writes 0,1,2,... above the numbers, and those could be data too.
  void refuse_numbered_columns(std::size_t row, char separator) const {
    const Cells cells = split(lines_[row], separator);
    if (cells.size() < 3) return;
    if (cells[0].empty())
      fail(lines_[row], "the first cell is empty, as if the rows had labels; save the numbers alone");
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (cells[i] != std::to_string(i)) return;
    }
    fail(lines_[row],
         "this row could be data or the numbers of the columns; say which with header = false or header = "
         "true");
  }

  double value_of(std::string_view cell) {
    const std::optional<double> value = number_in(cell);
    if (allow_missing_ && (cell.empty() || std::isnan(value.value_or(0)))) return std::nan("");
    if (!value)
      fail(cell, cell.empty() ? "this cell is empty; fill = 0 says what to use for a missing value"
                              : fmt::format("'{}' is not a number", formula::abridged(cell)));
    if (!std::isfinite(*value))
      fail(cell, "this value is NaN or infinite; fill = 0 says what to use for a missing value");
    if (cell.find(',') != npos) comma_ = cell;
    if (cell.find('.') != npos) point_ = cell;
    return *value;
  }

  std::shared_ptr<const formula::Document> document_;
  std::vector<std::string_view> lines_;
  /// A cell with each decimal mark.
  std::string_view comma_;
  std::string_view point_;
  bool allow_missing_ = false;
};

}  // namespace

CsvTable parse_csv(const std::shared_ptr<const formula::Document>& document, std::optional<bool> header,
                   bool allow_missing) {
  return Reader(document).read(header, allow_missing);
}

}  // namespace ellix::detail
