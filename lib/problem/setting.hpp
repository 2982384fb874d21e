/// The keys and values of a problem file, each with its place.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formula/source.hpp"

namespace ellix::detail {

struct Setting {
  /// Numbers and truth values are text too, since a formula in quotes may stand for any number.
  enum class Kind { text, list, table };

  Kind kind = Kind::table;
  /// An item of a list has the list's key.
  formula::Source key{};
  formula::Source value{};
  /// In the order of the file.
  std::vector<Setting> children{};

  /// A key of this table, in any letter case. Null if it is not there.
  [[nodiscard]] const Setting* find(std::string_view name) const;
  [[nodiscard]] Setting* find(std::string_view name);

  /// The items of a list, or else this setting alone.
  [[nodiscard]] std::span<const Setting> items() const {
    return kind == Kind::list ? std::span(children) : std::span(this, 1);
  }

  // The methods below throw an InputError that points at the key or the value.

  [[nodiscard]] const formula::Source& text() const;
  [[nodiscard]] bool truth() const;
  /// The position of the value among `names`, whatever its letter case, and with '_' or ' ' for '-'.
  [[nodiscard]] std::size_t choice(const std::vector<std::string>& names) const;
  void require_table() const;
  /// A table with no other keys than these, and none of them twice.
  void allow_only(const std::vector<std::string>& names) const;
  [[noreturn]] void fail(std::string_view message) const { value.fail(message); }
};

/// TOML, and what people type for it: curly quotes, Greek keys, and words or formulas without quotes.
/// @throws InputError
[[nodiscard]] Setting parse_toml(const std::shared_ptr<const formula::Document>& document);

/// Applies "name=value" or "dotted.key=value", in order.
/// @throws InputError
void apply_overrides(Setting& root, const std::vector<std::string>& overrides);

}  // namespace ellix::detail
