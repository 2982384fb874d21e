/// What the parts of a formula mean, apart from how they are written.
#pragma once

#include <string>
#include <vector>

#include "formula/functions.hpp"
#include "formula/scope.hpp"

namespace ellix::formula {

/// A part of a formula: a scalar, or a vector such as k*grad(u).
struct Value {
  Span span{};
  Expr x{};
  /// Set for a vector.
  Expr y{};
};

/// laplace, grad, div, dx or dy for any of their spellings; otherwise empty.
[[nodiscard]] std::string differential_operator(std::string_view name);

/// Each method throws an InputError that points at the part that is wrong.
class Meaning {
public:
  Meaning(Scope& scope, const Source& source, const Context& context)
      : scope_(scope), source_(source), context_(context) {}

  [[noreturn]] void fail(const Span& span, const std::string& message) const;
  [[nodiscard]] std::string quoted(const Span& span) const { return source_.quoted(span); }

  /// `next` is the token after the name.
  [[nodiscard]] Value name(const Token& token, const Token& next) const;
  /// A name before a bracket that is no function: k(x, y), u(0), or a product such as x(1 - x).
  /// Returns whether the arguments only say where the name is taken.
  [[nodiscard]] bool is_position(const Token& token, const Value& named, const std::vector<Value>& arguments,
                                 const Span& whole) const;

  /// The value of an unknown at an end, as in u(0), where the context has both ends.
  [[nodiscard]] std::optional<Expr> at_end(const Value& named, const std::vector<Value>& arguments) const;

  [[nodiscard]] Value binary(Op op, Value a, Value b) const;
  [[nodiscard]] Value call(const Function& function, const std::vector<Value>& arguments,
                           const Span& span) const;
  [[nodiscard]] Value differentiate(const std::string& name, const Value& argument, const Span& span) const;

  [[nodiscard]] const Expr& scalar(const Value& value) const;
  [[nodiscard]] bool plane() const { return scope_.plane(); }

private:
  [[nodiscard]] Expr look_up(const Token& token, const Token& next) const;
  [[noreturn]] void fail_unknown_name(const Token& token) const;
  [[nodiscard]] Value located(Value value) const;

  Scope& scope_;
  const Source& source_;
  const Context& context_;
};

}  // namespace ellix::formula
