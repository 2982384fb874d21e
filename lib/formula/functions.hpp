/// The functions that formulas may call.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formula/expression.hpp"

namespace ellix::formula {

struct Function {
  std::string_view name{};
  std::size_t arguments = 1;
  Op op = Op::constant;
  /// For a function that is made of other operations.
  Expr (*compose)(std::span<const Expr>) = nullptr;

  [[nodiscard]] std::size_t most_arguments() const {
    return op == Op::min || op == Op::max ? ~std::size_t{0} : op == Op::delta ? 2 : arguments;
  }
  /// Whether a name that the file defines hides the function, as gamma and delta often will.
  [[nodiscard]] bool gives_way() const { return op >= Op::besselj && op <= Op::delta; }
  [[nodiscard]] Expr operator()(std::span<const Expr> values) const;
};

/// By its name in any letter case, or by the name that NumPy gives it. Null if there is none.
[[nodiscard]] const Function* find_function(std::string_view name);
[[nodiscard]] std::vector<std::string> function_names();

}  // namespace ellix::formula
