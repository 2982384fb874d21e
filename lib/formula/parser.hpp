/// The grammar of formulas. The definitions that the tokens name must have their values already.
#pragma once

#include <span>

#include "formula/scope.hpp"

namespace ellix::formula {

struct Relation {
  Expr left{};
  /// Null for `manufactured`.
  Expr right{};
};

[[nodiscard]] Expr parse_form(Scope& scope, const Source& source, std::span<const Token> tokens,
                              const Context& context);
[[nodiscard]] Relation parse_relation(Scope& scope, const Source& source, std::span<const Token> tokens,
                                      const Context& context);

/// Whether the token is a function's name before a bracket. It is then no definition, even if one has that
/// name.
[[nodiscard]] bool is_call(std::span<const Token> tokens, std::size_t index);

}  // namespace ellix::formula
