#include "problem/setting.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "formula/lexer.hpp"
#include "formula/spelling.hpp"

namespace ellix::detail {
namespace {

/// A word without its case and its separators, so that Five_Point is five-point.
std::string folded(std::string_view word) {
  std::string result = formula::spelt_out(formula::lower_case(formula::trimmed(word)));
  std::erase_if(result, [](char c) { return c == '-' || c == '_' || c == ' '; });
  return result;
}

}  // namespace

const Setting* Setting::find(std::string_view name) const {
  if (kind != Kind::table) return nullptr;
  const std::string wanted = folded(name);
  const auto found = std::find_if(children.begin(), children.end(),
                                  [&](const Setting& s) { return folded(s.key.text) == wanted; });
  return found == children.end() ? nullptr : &*found;
}

Setting* Setting::find(std::string_view name) {
  return const_cast<Setting*>(std::as_const(*this).find(name));
}

const formula::Source& Setting::text() const {
  if (kind != Kind::text)
    key.fail(
        fmt::format("'{}' takes one value here, not a {}", key.text, kind == Kind::list ? "list" : "table"));
  return value;
}

bool Setting::truth() const { return choice({"false", "true"}) == 1; }

std::size_t Setting::choice(const std::vector<std::string>& names) const {
  const std::string typed = folded(text().text);
  const auto found = std::find_if(names.begin(), names.end(),
                                  [&](const std::string& name) { return folded(name) == typed; });
  if (found == names.end()) {
    fail(fmt::format("unknown {} '{}' (the choices are {}){}", key.text, formula::abridged(value.text),
                     fmt::join(names, ", "), formula::suggestion(value.text, names)));
  }
  return static_cast<std::size_t>(found - names.begin());
}

void Setting::require_table() const {
  if (kind != Kind::table) key.fail(fmt::format("'{}' must be a table of keys and values", key.text));
}

void Setting::allow_only(const std::vector<std::string>& names) const {
  require_table();
  for (const Setting& child : children) {
    const std::string typed = folded(child.key.text);
    if (std::none_of(names.begin(), names.end(),
                     [&](const std::string& name) { return folded(name) == typed; })) {
      std::string hint = formula::suggestion(child.key.text, names);
      if (typed == "equation" || typed == "exact" || typed == "title")
        hint = "; it belongs above the first [table]";
      if (hint.empty()) hint = fmt::format("; the keys here are {}", fmt::join(names, ", "));
      child.key.fail(fmt::format("unknown key '{}'{}", formula::abridged(child.key.text), hint));
    }
    if (find(child.key.text) != &child) child.key.fail(fmt::format("'{}' is given twice", child.key.text));
  }
}

}  // namespace ellix::detail
