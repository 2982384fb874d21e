// Each line but the last defines a name, from a upper. The last is an equation.
#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "ellix/error.hpp"
#include "formula/linear_form.hpp"
#include "formula/scope.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ellix::formula;
  std::string_view text(reinterpret_cast<const char*>(data), size);
  try {
    Scope scope(size % 2 == 0);
    for (char name = 'a'; name < 'd' && text.find('\n') != std::string_view::npos; ++name) {
      scope.define(Source::alone("name", {&name, 1}),
                   Source::alone("definition", text.substr(0, text.find('\n'))));
      text.remove_prefix(text.find('\n') + 1);
    }
    const Expr residual = scope.relation(Source::alone("equation", text));
    const LinearForm form = linearise(residual, scope.calculus());
    const Expr applied = scope.calculus().apply(residual, coordinate(Variable::x) * form[Term::one]);
    const Program program(applied);
    static_cast<void>(program(0.3, 0.6));
    LineEvaluator rows(program, Variable::x, std::array{0.0, 0.5, 1.0});
    static_cast<void>(rows.line(0.5));
  } catch (const ellix::InputError&) {
    return 0;
  } catch (const Refusal&) {
    return 0;
  }
  return 0;
}
