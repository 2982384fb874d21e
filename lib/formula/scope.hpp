/// The names that formulas may use, and the formulas' values.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "formula/derivative.hpp"
#include "formula/lexer.hpp"

namespace ellix::formula {

/// What holds for one formula only.
struct Context {
  /// Names that hide all others, such as the N of a mesh's `transition`.
  std::map<std::string, Expr> locals{};
  /// Refuses names that depend on the position.
  bool constant = false;
  /// On a side, its fixed coordinate: u(0) may be written at x = 0.
  std::optional<double> x{};
  std::optional<double> y{};
  /// On a side, what u_n stands for.
  Expr normal{};
  /// In a condition that ties the ends of a line together, where u(0) and u(1) are the values at these two.
  std::optional<Interval> ends{};
  /// On the edge of a shape, where the only derivative of the unknown is u_n.
  bool refuses_axes = false;
};

struct Definition {
  std::string name{};
  Source source{};
  /// Null until it is first needed.
  Expr value{};
};

/// What a problem calls its axes and its unknowns, and how it measures lengths.
struct Vocabulary {
  /// The second is empty in 1D. The unknown may then be called y too.
  std::array<std::string, 2> axes{"x", ""};
  std::vector<std::string> unknowns{"u"};
  std::vector<std::string> parameters{};
  /// The length of a unit of y, and the parts of the volume element that depend on x and on y.
  Expr y_length = number(1);
  std::array<Expr, 2> volume{number(1), number(1)};
  /// Whether the axes' names suggest curvilinear coordinates that nobody has declared.
  bool ambiguous = false;
};

/// A definition, or one of its derivatives, as in h_xx.
struct Derived {
  const Definition* definition = nullptr;
  Unknown derivative{};
};

/// Every method that takes a Source throws an InputError that points into it.
class Scope {
public:
  explicit Scope(Vocabulary vocabulary) : words_(std::move(vocabulary)) {}
  explicit Scope(bool plane) : words_{.axes = {"x", plane ? "y" : ""}} {}

  /// Names a formula, which may use names that are defined later. `value` is for what is no formula.
  void define(const Source& name, Source formula, const Expr& value = nullptr);
  void define_exact(Source formula);
  /// Must come before any formula that takes a derivative.
  void set_domain(const Domain& domain) { calculus_ = Calculus(domain); }
  /// Works out the definitions that nothing has used, to find their errors.
  void check_definitions();

  [[nodiscard]] Expr function(const Source& source, const Context& context = {});
  /// A finite number.
  [[nodiscard]] double constant(const Source& source);
  /// The left side less the right. `manufactured` stands for what the left side gives for the exact solution.
  [[nodiscard]] Expr relation(const Source& source, const Context& context = {});
  /// Runs a pass over what `source` gave, and turns a Refusal into an error that points at its term.
  template <class Pass>
  auto located(const Source& source, Pass pass) {
    try {
      return pass();
    } catch (const Refusal& refusal) {
      fail(refusal, source);
    }
  }
  /// Null if no exact solution is given.
  [[nodiscard]] Expr exact();

  [[nodiscard]] bool plane() const { return !words_.axes[1].empty(); }
  [[nodiscard]] const std::array<std::string, 2>& axes() const { return words_.axes; }
  [[nodiscard]] const Vocabulary& vocabulary() const { return words_; }
  [[nodiscard]] Calculus& calculus() { return calculus_; }
  [[nodiscard]] const std::vector<Definition>& definitions() const { return definitions_; }

  /// For the parser: the definition that a name refers to, and the term that a name such as u_xx stands for.
  [[nodiscard]] const Definition* find(const std::string& name) const;
  [[nodiscard]] std::optional<Unknown> unknown_term(const std::string& name) const;
  [[nodiscard]] Derived derived(const std::string& name) const;
  [[nodiscard]] std::optional<Variable> axis(const std::string& name) const;
  /// Notes where a term of the formula that is being parsed first stands, if a later pass may refuse it.
  void locate(const Expr& term, const Span& span);

private:
  [[noreturn]] void fail(const Refusal& refusal, const Source& source) const;
  void add(Definition definition);
  [[nodiscard]] std::vector<Token> tokens_of(const Source& source) const;
  /// Tokenizes, and works out the definitions that the formula uses.
  [[nodiscard]] std::vector<Token> prepared(const Source& source);
  void resolve(const Definition& wanted);

  /// The derivative that a subscript such as "xx" stands for.
  [[nodiscard]] std::optional<Unknown> subscript(const std::string& text) const;

  Vocabulary words_;
  Calculus calculus_;
  std::shared_ptr<const Source> parsing_;
  std::unordered_map<Expr, std::pair<std::shared_ptr<const Source>, Span>> places_;
  std::vector<Definition> definitions_;
  std::unordered_map<std::string, std::size_t> by_name_;
  /// Spelt out, and in lower case if longer than a letter. Unset where two names have the same loose form.
  std::unordered_map<std::string, std::optional<std::size_t>> by_loose_name_;
};

}  // namespace ellix::formula
