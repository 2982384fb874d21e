#include "formula/scope.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>
#include <utility>

#include "formula/parser.hpp"
#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

/// Single letters keep their case: an r that nobody defined is more likely a radius than a slip for R.
std::string loose(const std::string& name) { return spelt_out(name.size() > 1 ? lower_case(name) : name); }

}  // namespace

void Scope::define(const Source& name, Source formula, const Expr& value) {
  const std::string normal = normal_name(name.text);
  if (normal.empty()) name.fail("a name is made of letters, digits and '_', and starts with a letter");
  const auto is_its_own = [&](const std::string& unknown) {
    return normal == unknown || normal.starts_with(unknown + "_");
  };
  bool taken = unknown_term(normal) && (std::ranges::any_of(words_.unknowns, is_its_own) ||
                                        std::ranges::any_of(words_.parameters, is_its_own));
  for (const std::string& word : {words_.axes[0], plane() ? words_.axes[1] : "y"})
    taken = taken || spelt_out(normal) == spelt_out(word);
  for (const char* word : {"exact", "manufactured", "and", "or", "not", "if"})
    taken = taken || normal == word;
  if (taken) name.fail("'" + normal + "' has a meaning already; choose another name");
  if (by_name_.contains(normal)) name.fail("'" + normal + "' is defined twice");
  add({normal, std::move(formula), value});
}

void Scope::define_exact(Source formula) { add({.name = "exact", .source = std::move(formula)}); }

void Scope::add(Definition definition) {
  by_name_.emplace(definition.name, definitions_.size());
  const auto [entry, is_new] = by_loose_name_.emplace(loose(definition.name), definitions_.size());
  if (!is_new) entry->second.reset();
  definitions_.push_back(std::move(definition));
}

const Definition* Scope::find(const std::string& name) const {
  if (const auto exact = by_name_.find(name); exact != by_name_.end()) return &definitions_[exact->second];
  // U_x may be a definition's name while u_x is still the derivative.
  if (unknown_term(name)) return nullptr;
  const auto similar = by_loose_name_.find(loose(name));
  return similar != by_loose_name_.end() && similar->second ? &definitions_[*similar->second] : nullptr;
}

std::optional<Variable> Scope::axis(const std::string& name) const {
  for (const Variable along : {Variable::x, Variable::y}) {
    const std::string& own = words_.axes[along == Variable::x ? 0 : 1];
    const bool any_case = own == "x" || own == "y";
    if (!own.empty() && spelt_out(any_case ? lower_case(name) : name) == spelt_out(own)) return along;
  }
  return std::nullopt;
}

std::optional<Unknown> Scope::subscript(const std::string& text) const {
  const std::string spelt = lower_case(spelt_out(text));
  const std::array names{lower_case(spelt_out(words_.axes[0])),
                         plane() ? lower_case(spelt_out(words_.axes[1])) : "y"};
  Unknown result;
  for (std::string_view rest = spelt; !rest.empty();) {
    const bool is_y =
        rest.starts_with(names[1]) && (!rest.starts_with(names[0]) || names[1].size() > names[0].size());
    if (!is_y && !rest.starts_with(names[0]))
      return spelt == "n" ? std::optional(Unknown{.kind = Unknown::Kind::normal}) : std::nullopt;
    ++(is_y ? result.dy : result.dx);
    rest.remove_prefix(names[is_y ? 1 : 0].size());
  }
  return result;
}

std::optional<Unknown> Scope::unknown_term(const std::string& name) const {
  const std::string spelt = spelt_out(name);
  for (int index = 0; index < std::ssize(words_.parameters); ++index) {
    if (spelt == spelt_out(words_.parameters.data()[index]))
      return Unknown{.index = index, .kind = Unknown::Kind::parameter};
  }
  const auto term_of = [&](const std::string& unknown, int index) -> std::optional<Unknown> {
    const bool any_case = (unknown == "u" || unknown == "y") && words_.unknowns.size() == 1;
    if (!(any_case ? lower_case(spelt) : spelt).starts_with(unknown)) return std::nullopt;
    std::string suffix = spelt.substr(unknown.size());
    const bool marked = suffix.size() > 1 && suffix[0] == '_';
    std::optional<Unknown> term = subscript(suffix.substr(marked ? 1 : 0));
    // ux could be u times x, but uxx is a derivative.
    if (!term || (!marked && !suffix.empty() && (term->dx + term->dy < 2 || unknown == "y")))
      return std::nullopt;
    term->index = index;
    return term;
  };
  for (int index = 0; index < std::ssize(words_.unknowns); ++index) {
    if (const auto term = term_of(spelt_out(words_.unknowns.data()[index]), index)) return term;
  }
  return plane() || words_.unknowns.size() > 1 || axis(name) ? std::nullopt : term_of("y", 0);
}

Derived Scope::derived(const std::string& name) const {
  if (const Definition* own = find(name); own != nullptr || unknown_term(name)) return {own};
  const std::size_t mark = name.rfind('_');
  if (mark == std::string::npos || mark + 1 == name.size()) return {};
  const std::optional<Unknown> derivative = subscript(name.substr(mark + 1));
  if (!derivative || derivative->kind != Unknown::Kind::function) return {};
  return {find(name.substr(0, mark)), *derivative};
}

void Scope::locate(const Expr& term, const Span& span) {
  const auto done = [this](const Expr& e) {
    return !(e->traits.on_unknown || e->traits.unevaluated) || places_.contains(e);
  };
  if (!term || done(term)) return;
  for (const Expr& e : operands_first(term, done)) places_.emplace(e, std::pair(parsing_, span));
}

void Scope::fail(const Refusal& refusal, const Source& source) const {
  const auto place = places_.find(refusal.term);
  const Source& formula = place == places_.end() ? source : *place->second.first;
  const Span span = place == places_.end() ? Span{0, source.text.size()} : place->second.second;
  std::string message = refusal.reason;
  if (const std::size_t at = message.find("{}"); at != std::string::npos) {
    message.replace(at, 2, formula.quoted(span));
    if (!plane() && formula.quoted(span).find('y') != std::string::npos)
      message += ". Without a y in [domain], y is a name for the unknown";
  }
  formula.fail(span.begin, span.end, message);
}

std::vector<Token> Scope::tokens_of(const Source& source) const {
  const auto operator_along = [this](const std::string& name) {
    return name.starts_with('d') ? axis(name.substr(1)) : std::nullopt;
  };
  const auto is_known = [&](const std::string& name) {
    return derived(name).definition != nullptr || unknown_term(name) || axis(name) || operator_along(name);
  };
  std::vector<Token> tokens = tokenize(
      source, {[this](const std::string& name) { return find(name) != nullptr; }, is_known, words_.axes});
  for (std::size_t k = 0; k + 1 < tokens.size(); ++k) {
    Token& token = tokens[k];
    if (token.kind != Token::Kind::name) continue;
    token.is_users = find(token.text) != nullptr || unknown_term(token.text) || axis(token.text);
    const auto along = operator_along(token.text);
    if (along && !token.is_users && tokens[k + 1].is("(")) token.text = along == Variable::x ? "dx" : "dy";
  }
  return tokens;
}

// A search with its own stack, since a chain of definitions may be as long as the file.
void Scope::resolve(const Definition& wanted) {
  struct Visit {
    Definition* definition;
    std::vector<Token> tokens;
    std::size_t next = 0;
  };
  std::vector<Visit> path;
  std::unordered_set<const Definition*> entered;
  const auto enter = [&](const Definition& definition) {
    entered.insert(&definition);
    path.push_back({&definitions_[by_name_.at(definition.name)], tokens_of(definition.source)});
  };
  if (!wanted.value) enter(wanted);
  while (!path.empty()) {
    Visit& visit = path.back();
    if (visit.next == visit.tokens.size()) {
      parsing_ = std::make_shared<const Source>(visit.definition->source);
      visit.definition->value = parse_form(*this, visit.definition->source, visit.tokens, {});
      path.pop_back();
      continue;
    }
    const Token& token = visit.tokens[visit.next++];
    const Definition* used = token.kind == Token::Kind::name ? derived(token.text).definition : nullptr;
    if (used == nullptr || used->value || is_call(visit.tokens, visit.next - 1)) continue;
    if (entered.contains(used)) {
      std::string cycle;
      auto link =
          std::find_if(path.begin(), path.end(), [&](const Visit& v) { return v.definition == used; });
      for (; link != path.end(); ++link) cycle += link->definition->name + " -> ";
      visit.definition->source.fail(
          token.begin, token.end,
          "'" + used->name + "' is defined by itself, in the cycle " + abridged(cycle + used->name));
    }
    enter(*used);
  }
}

void Scope::check_definitions() {
  for (const Definition& definition : definitions_) resolve(definition);
}

std::vector<Token> Scope::prepared(const Source& source) {
  std::vector<Token> tokens = tokens_of(source);
  for (const Token& token : tokens) {
    if (token.kind != Token::Kind::name) continue;
    if (const Definition* used = derived(token.text).definition) resolve(*used);
  }
  parsing_ = std::make_shared<const Source>(source);
  return tokens;
}

Expr Scope::function(const Source& source, const Context& context) {
  const Expr value = parse_form(*this, source, prepared(source), context);
  if (value->traits.on_unknown) {
    source.fail(std::string("this formula cannot depend on the unknown") +
                (plane() ? "" : "; without a y in [domain], y is a name for the unknown"));
  }
  if (value->traits.on_delta) source.fail("delta(...) can stand only in the source of the equation");
  return located(source, [&] { return calculus_.expanded(value); });
}

double Scope::constant(const Source& source) {
  const Expr value = function(source, {.constant = true});
  if (!is_constant(value) || !std::isfinite(value->value)) source.fail("this is not a finite number");
  return value->value;
}

Expr Scope::relation(const Source& source, const Context& context) {
  const Relation sides = parse_relation(*this, source, prepared(source), context);
  const auto on_side = [&](const Expr& e) {
    if (!context.normal) return e;
    Replacements normals;
    for (const Expr& node : unknowns_in(e)) {
      if (node->unknown.kind != Unknown::Kind::normal) continue;
      normals[node] = substitute(context.normal, {{unknown({.dx = 1}), unknown({node->unknown.index, 1})}});
    }
    return substitute(e, std::move(normals));
  };
  for (const Expr& node : unknowns_in(sides.right ? sides.left - sides.right : sides.left)) {
    if (!context.refuses_axes) break;
    if (node->unknown.dx + node->unknown.dy > 0)
      source.fail("a condition on a shape takes the derivative along its normal, u_n");
    if (!sides.right && node->unknown.kind == Unknown::Kind::normal)
      source.fail("'manufactured' cannot give u_n on a shape; write it out");
  }
  if (sides.right) return on_side(sides.left - sides.right);
  const Expr u = exact();
  if (!u) source.fail("'manufactured' needs the key 'exact', the solution to manufacture it from");
  const Expr left = on_side(sides.left);
  return left - located(source, [&] { return calculus_.apply(left, u); });
}

Expr Scope::exact() {
  const auto found = by_name_.find("exact");
  return found == by_name_.end() ? nullptr : function(definitions_[found->second].source);
}

}  // namespace ellix::formula
