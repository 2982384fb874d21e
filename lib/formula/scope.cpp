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

Scope::Scope(bool plane, std::string unknown) : plane_(plane), unknown_(std::move(unknown)) {}

void Scope::define(const Source& name, Source formula, const Expr& value) {
  const std::string normal = normal_name(name.text);
  if (normal.empty()) name.fail("a name is made of letters, digits and '_', and starts with a letter");
  const bool is_unknown = (normal == unknown_ || normal.starts_with(unknown_ + "_")) && unknown_term(normal);
  for (const char* word : {"x", "y", "exact", "manufactured", "and", "or", "not", "if"}) {
    if (normal == word || is_unknown)
      name.fail("'" + normal + "' has a meaning already; choose another name");
  }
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

std::optional<Unknown> Scope::unknown_term(const std::string& name) const {
  static const std::map<std::string, Unknown> suffixes{
      {"", {}},          {"x", {0, 1, 0}},  {"y", {0, 0, 1}},  {"n", {.kind = Unknown::Kind::normal}},
      {"xx", {0, 2, 0}}, {"yy", {0, 0, 2}}, {"xy", {0, 1, 1}}, {"yx", {0, 1, 1}}};
  const std::string lower = lower_case(name);
  const std::string unknown = lower_case(unknown_);
  std::string suffix;
  if (lower.starts_with(unknown) && (unknown_ == "u" || name.starts_with(unknown_))) {
    suffix = lower.substr(unknown.size());
  } else if (!plane_ && (lower == "y" || lower.starts_with("y_"))) {
    suffix = lower.substr(1);
  } else {
    return std::nullopt;
  }
  // ux could be u times x, but uxx is a derivative.
  if (suffix.size() > 1 && suffix[0] == '_') {
    suffix.erase(0, 1);
  } else if (suffix.size() == 1) {
    return std::nullopt;
  }
  const auto found = suffixes.find(suffix);
  return found == suffixes.end() ? std::nullopt : std::optional(found->second);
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
    if (!plane_ && formula.quoted(span).find('y') != std::string::npos)
      message += ". Without a y in [domain], y is a name for the unknown";
  }
  formula.fail(span.begin, span.end, message);
}

std::vector<Token> Scope::tokens_of(const Source& source) const {
  return tokenize(source, [this](const std::string& name) { return find(name) != nullptr; });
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
    const Definition* used = token.kind == Token::Kind::name ? find(token.text) : nullptr;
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
    if (const Definition* used = find(token.text)) resolve(*used);
  }
  parsing_ = std::make_shared<const Source>(source);
  return tokens;
}

Expr Scope::function(const Source& source, const Context& context) {
  const Expr value = parse_form(*this, source, prepared(source), context);
  if (value->traits.on_unknown) {
    source.fail(std::string("this formula cannot depend on the unknown") +
                (plane_ ? "" : "; without a y in [domain], y is a name for the unknown"));
  }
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
    return context.normal ? substitute(e, {{unknown({.kind = Unknown::Kind::normal}), context.normal}}) : e;
  };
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
