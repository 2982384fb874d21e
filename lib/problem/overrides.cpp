#include <algorithm>
#include <utility>

#include "formula/lexer.hpp"
#include "formula/spelling.hpp"
#include "problem/setting.hpp"
#include "problem/text.hpp"

namespace ellix::detail {
namespace {

using formula::Source;

std::string same_name(std::string_view name) { return formula::spelt_out(formula::normal_name(name)); }

/// Names of [define] and [data] differ by their case, unlike other keys.
Setting* find_name(Setting* table, const std::string& name) {
  if (table == nullptr || table->kind != Setting::Kind::table) return nullptr;
  Setting* similar = nullptr;
  for (Setting& child : table->children) {
    if (child.key.text == name) return &child;
    const std::string known = same_name(child.key.text);
    if (known == same_name(name) ||
        (known.size() > 1 && formula::lower_case(known) == formula::lower_case(name)))
      similar = &child;
  }
  return similar;
}

Setting& child_of(Setting& table, const Source& key) {
  table.require_table();
  const std::string name = formula::lower_case(table.key.text);
  Setting* found = name == "define" || name == "data" || name == "parameters" || name == "guess"
                       ? find_name(&table, key.text)
                       : table.find(key.text);
  return found != nullptr ? *found
                          : table.children.emplace_back(Setting{.key = key, .value = {.place = key.place}});
}

void erase(Setting* table, const Setting* child) {
  if (table != nullptr && child != nullptr)
    table->children.erase(table->children.begin() + (child - table->children.data()));
}

struct Override {
  std::vector<Source> path{};
  Setting value{};

  [[nodiscard]] bool is(std::string_view table, std::string_view key) const {
    return path.size() == 2 && formula::lower_case(path[0].text) == table &&
           formula::lower_case(path[1].text) == key;
  }
};

Override parse_override(const std::string& typed) {
  const Source whole = Source::alone("command line", decode_text(typed, "an override"));
  const std::string_view text = whole.text;
  const auto part = [&](std::size_t begin, std::size_t end) {
    const std::string_view piece = formula::trimmed(text.substr(begin, end - begin));
    return Source{std::string(piece),
                  {whole.place.document, static_cast<std::size_t>(piece.data() - text.data())}};
  };
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) whole.fail("a setting has the form name=value");
  Override result;
  for (std::size_t begin = 0, end = 0; begin <= equals; begin = end + 1) {
    end = std::min(text.find('.', begin), equals);
    result.path.push_back(part(begin, end));
    if (result.path.back().text.empty() || result.path.size() > 8) whole.fail(0, equals, "this is not a key");
  }
  const Source value = part(equals + 1, text.size());
  const bool is_toml =
      value.text.find_first_of("[{\"'") == 0 || value.text.starts_with("“") || value.text.starts_with("‘");
  if (!is_toml) {
    result.value = {.kind = Setting::Kind::text, .value = value};
    return result;
  }
  Setting parsed = parse_toml(whole.place.document);
  const Setting* inner = &parsed;
  for (std::size_t level = 0; level < result.path.size(); ++level) {
    if (inner->children.size() != 1) whole.fail("a setting has the form name=value");
    inner = inner->children.data();
  }
  result.value = *inner;
  return result;
}

/// A key without a dot is a name of [define] or [data], or one of the file's first keys.
void qualify(Setting& root, Override& change) {
  const Source name = change.path[0];
  const Setting* array = find_name(root.find("data"), name.text);
  const bool is_array = change.value.kind == Setting::Kind::table;
  if (array != nullptr || find_name(root.find("define"), name.text) != nullptr) {
    const char* left = is_array ? "define" : "data";
    erase(root.find(left), find_name(root.find(left), name.text));
    change.path.insert(change.path.begin(), {is_array ? "data" : "define", name.place});
    return;
  }
  if (find_name(root.find("parameters"), name.text) != nullptr) {
    change.path.insert(change.path.begin(), {"parameters", name.place});
    return;
  }
  std::vector<std::string> known{"title",    "equation", "exact",     "unknown",     "domain",
                                 "boundary", "mesh",     "solver",    "coordinates", "shapes",
                                 "guess",    "unknowns", "parameters"};
  if (std::find(known.begin(), known.end(), formula::lower_case(name.text)) != known.end()) return;
  for (const char* table : {"define", "data"}) {
    if (const Setting* names = root.find(table)) {
      for (const Setting& child : names->children) known.insert(known.begin(), child.key.text);
    }
  }
  std::string hint = formula::suggestion(name.text, known);
  for (const std::string_view key :
       {"mesh.cells", "solver.scheme", "solver.method", "solver.tol", "solver.neumann", "solver.convection",
        "solver.balance", "boundary.left", "boundary.right", "boundary.bottom", "boundary.top",
        "boundary.all", "domain.x", "domain.y"}) {
    if (key.ends_with("." + name.text)) hint = "; did you mean '" + std::string(key) + "'?";
  }
  if (hint.empty()) hint = "; to add it, set define." + formula::abridged(name.text);
  name.fail("[define] has no name '" + formula::abridged(name.text) + "'" + hint);
}

/// The file's own ways of choosing the cells give way to cells that are asked for.
void make_room_for_cells(Setting& root) {
  if (Setting* mesh = root.find("mesh")) {
    for (Setting& axis : mesh->children) {
      if (axis.kind == Setting::Kind::table) erase(&axis, axis.find("cells"));
    }
  }
  if (Setting* solver = root.find("solver")) erase(solver, solver->find("tol"));
}

}  // namespace

void apply_overrides(Setting& root, const std::vector<std::string>& overrides) {
  std::vector<Override> changes;
  changes.reserve(overrides.size());
  for (const std::string& typed : overrides) changes.push_back(parse_override(typed));
  if (std::any_of(changes.begin(), changes.end(), [](const Override& c) { return c.is("mesh", "cells"); }))
    make_room_for_cells(root);
  for (Override& change : changes) {
    if (change.path.size() == 1) qualify(root, change);
    Setting* target = &root;
    for (const Source& key : change.path) target = &child_of(*target, key);
    change.value.key = {target->key.text, change.path.back().place};
    *target = std::move(change.value);
  }
}

}  // namespace ellix::detail
