#include <toml++/toml.h>

#include <algorithm>
#include <utility>

#include "formula/spelling.hpp"
#include "problem/setting.hpp"
#include "problem/toml_repair.hpp"

namespace ellix::detail {
namespace {

using formula::Place;
using formula::Source;

/// Turns toml++'s tree of the repaired text into settings that point into the text as it was typed.
class Converter {
public:
  explicit Converter(std::shared_ptr<const formula::Document> document)
      : document_(std::move(document)), repaired_(repair_toml(document_)), lines_{0} {
    const std::string_view text = repaired_.text;
    for (std::size_t at = 0; at < text.size(); at += formula::first_character(text.substr(at)).size) {
      characters_.push_back(at);
      if (text[at] == '\n') lines_.push_back(characters_.size());
    }
    characters_.push_back(text.size());
  }

  [[nodiscard]] Setting run() const {
    try {
      return convert(toml::parse(repaired_.text), {.place = {document_, 0}});
    } catch (const toml::parse_error& error) {
      std::string cause(error.description());
      if (cause.find("cannot redefine") != std::string::npos) cause = "this key is given twice: " + cause;
      Place{document_, repaired_.origins[offset_of(error.source().begin)]}.fail(formula::abridged(cause));
    }
  }

private:
  [[nodiscard]] std::size_t offset_of(const toml::source_position& position) const {
    if (!position) return 0;
    const std::size_t line = lines_[std::min<std::size_t>(position.line, lines_.size()) - 1];
    return characters_[std::min(line + position.column, characters_.size()) - 1];
  }

  /// Where the text of a key or a value starts, after its opening quotes.
  [[nodiscard]] Place place_of(const toml::source_region& region) const {
    std::size_t at = offset_of(region.begin);
    const std::string_view rest = std::string_view(repaired_.text).substr(at);
    if (rest.starts_with("\"\"\"") || rest.starts_with("'''")) {
      at += rest.substr(3).starts_with('\n') ? 4 : 3;
    } else if (rest.starts_with('"') || rest.starts_with('\'')) {
      ++at;
    }
    return {document_, repaired_.origins[at]};
  }

  [[nodiscard]] Setting convert(const toml::node& node, const Source& key) const {
    Setting setting{.key = key, .value = {.place = place_of(node.source())}};
    if (const toml::table* table = node.as_table()) {
      for (const auto& [name, child] : *table) {
        setting.children.push_back(convert(child, {std::string(name.str()), place_of(name.source())}));
      }
      std::stable_sort(
          setting.children.begin(), setting.children.end(),
          [](const Setting& a, const Setting& b) { return a.key.place.offset < b.key.place.offset; });
    } else if (const toml::array* items = node.as_array()) {
      setting.kind = Setting::Kind::list;
      const Source short_key{formula::abridged(key.text), key.place};
      for (const toml::node& item : *items) setting.children.push_back(convert(item, short_key));
    } else {
      setting.kind = Setting::Kind::text;
      setting.value.text = node.value_or(std::string());
    }
    return setting;
  }

  std::shared_ptr<const formula::Document> document_;
  RepairedToml repaired_;
  /// toml++ counts lines and characters: the first character of each line, and the first byte of each
  /// character.
  std::vector<std::size_t> lines_;
  std::vector<std::size_t> characters_;
};

}  // namespace

Setting parse_toml(const std::shared_ptr<const formula::Document>& document) {
  return Converter(document).run();
}

}  // namespace ellix::detail
