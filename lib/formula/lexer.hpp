/// Splits a formula into tokens, and reduces the many ways of typing one thing to one.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "formula/source.hpp"

namespace ellix::formula {

/// What the lexer must know of a problem's names, so as to keep them whole.
struct Lexicon {
  /// The first is for definitions. The second also takes unknowns, axes and derivatives.
  std::function<bool(const std::string&)> is_defined{};
  std::function<bool(const std::string&)> is_known{};
  std::array<std::string, 2> axes{};
};

struct Token {
  /// A superscript is a whole exponent, such as the -1 of x⁻¹. A prefix is an operator that needs no
  /// brackets: laplace for Δ, grad for ∇, div for ∇·, sqrt for √, dx for d/dx.
  enum class Kind { number, name, symbol, superscript, prefix, end };

  Kind kind = Kind::end;
  std::string text{};
  double value = 0;
  /// Bytes of the source.
  std::size_t begin = 0;
  std::size_t end = 0;

  /// A name of the problem's own.
  bool is_users = false;

  [[nodiscard]] bool is(std::string_view symbol) const { return kind == Kind::symbol && text == symbol; }
};

/// The last token is an `end`. Letters that run together, as in πx, are split unless the lexicon knows
/// the whole name.
/// @throws InputError
[[nodiscard]] std::vector<Token> tokenize(const Source& source, const Lexicon& lexicon);

/// The name with its Greek letters spelt out: both ε and epsilon give eps.
[[nodiscard]] std::string spelt_out(std::string_view name);

/// The form in which a formula's tokens have this name; empty if it is no name.
[[nodiscard]] std::string normal_name(std::string_view name);

}  // namespace ellix::formula
