/// The names that formulas may use, and the formulas' values.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "formula/lexer.hpp"
#include "formula/linear_form.hpp"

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
};

/// left = right, where `manufactured` stands for what the left side gives for the exact solution.
struct Relation {
  LinearForm left{};
  LinearForm right{};
  bool manufactured = false;
};

struct Definition {
  std::string name{};
  Source source{};
  /// Unset until it is first needed.
  std::optional<LinearForm> value{};
};

/// Every method that takes a Source throws an InputError that points into it.
class Scope {
public:
  /// Without a `plane` there is no y, and the unknown may be called y too.
  explicit Scope(bool plane, std::string unknown = "u");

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
  [[nodiscard]] Relation relation(const Source& source, const Context& context = {});
  /// Null if no exact solution is given.
  [[nodiscard]] Expr exact();

  [[nodiscard]] bool plane() const { return plane_; }
  [[nodiscard]] Calculus& calculus() { return calculus_; }
  [[nodiscard]] const std::vector<Definition>& definitions() const { return definitions_; }

  /// For the parser: the definition that a name refers to, and the term that a name such as u_xx stands for.
  [[nodiscard]] const Definition* find(const std::string& name) const;
  [[nodiscard]] std::optional<Term> unknown_term(const std::string& name) const;

private:
  void add(Definition definition);
  [[nodiscard]] std::vector<Token> tokens_of(const Source& source) const;
  /// Tokenizes, and works out the definitions that the formula uses.
  [[nodiscard]] std::vector<Token> prepared(const Source& source);
  void resolve(const Definition& wanted);

  bool plane_;
  std::string unknown_;
  Calculus calculus_;
  std::vector<Definition> definitions_;
  std::unordered_map<std::string, std::size_t> by_name_;
  /// Spelt out, and in lower case if longer than a letter. Unset where two names have the same loose form.
  std::unordered_map<std::string, std::optional<std::size_t>> by_loose_name_;
};

}  // namespace ellix::formula
