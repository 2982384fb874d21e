/// Fields that are formulas.
#pragma once

#include <memory>
#include <optional>
#include <unordered_map>

#include "ellix/field.hpp"
#include "formula/expression.hpp"
#include "formula/source.hpp"

namespace ellix::detail {

/// The definitions of a problem file by their values, so that a message can name the one at fault.
using DefinitionSources = std::unordered_map<formula::Expr, formula::Source>;

/// What a formula came from.
struct Provenance {
  /// Such as "the source in".
  std::string role{};
  std::optional<formula::Source> source{};
  std::shared_ptr<const DefinitionSources> definitions{};
};

[[nodiscard]] Field formula_field(formula::Expr expression, Provenance provenance = {});

[[nodiscard]] Provenance provenance_of(const Field& field);

/// A formula's own expression, or a leaf for any other field.
[[nodiscard]] formula::Expr expression_of(const Field& field);

}  // namespace ellix::detail
