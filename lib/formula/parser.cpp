#include "formula/parser.hpp"

#include <numbers>
#include <utility>

#include "formula/meaning.hpp"
#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

using Kind = Token::Kind;

bool opens(const Token& token) { return token.is("(") || token.is("[") || token.is("{"); }
bool closes(const Token& token) { return token.is(")") || token.is("]") || token.is("}"); }
Span span_of(const Token& token) { return {token.begin, token.end}; }

/// Recursive descent, from the loosest binding (`either`) to the tightest (`primary`).
class Parser {
public:
  Parser(Scope& scope, const Source& source, std::span<const Token> tokens, const Context& context)
      : meaning_(scope, source, context), tokens_(tokens) {}

  Expr form() {
    const Value value = either();
    if (peek().is("=")) fail(peek(), "a formula is expected here, without '='; to compare, write '=='");
    expect_end();
    return meaning_.scalar(value);
  }

  Relation relation() {
    Relation relation{.left = meaning_.scalar(sum())};
    if (peek().kind == Kind::end) fail(peek(), "there is no '='; write both sides, as in 'u = 0'");
    if (!take("=") && !take("==")) fail_unexpected();
    if (lower_case(peek().text) == "manufactured" && peek(1).kind == Kind::end) return relation;
    relation.right = meaning_.scalar(sum());
    if (peek().is("=") || peek().is("==")) fail(peek(), "there is more than one '='");
    expect_end();
    return relation;
  }

private:
  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(at_ + ahead, tokens_.size() - 1)];
  }
  [[nodiscard]] const Token& previous() const { return tokens_[at_ - 1]; }
  [[nodiscard]] Span since(const Token& first) const { return {first.begin, previous().end}; }
  bool take(std::string_view symbol) {
    if (!peek().is(symbol)) return false;
    ++at_;
    return true;
  }
  [[noreturn]] void fail(const Token& token, const std::string& message) const {
    meaning_.fail(span_of(token), message);
  }
  static Value literal(const Span& span, double value) { return {span, number(value)}; }

  void refuse_decimal_comma(std::size_t from, std::size_t to) const {
    for (std::size_t i = std::max<std::size_t>(from, 1); i < to && i + 1 < tokens_.size(); ++i) {
      const Token& before = tokens_[i - 1];
      const Token& after = tokens_[i + 1];
      if (tokens_[i].is(",") && before.kind == Kind::number && after.kind == Kind::number &&
          before.end + 1 == after.begin) {
        meaning_.fail({before.begin, after.end},
                      "a decimal comma is ambiguous in a formula; write a point: " +
                          abridged(before.text + "." + after.text));
      }
    }
  }

  [[noreturn]] void fail_unexpected() const {
    refuse_decimal_comma(at_, at_ + 1);
    if (peek().kind == Kind::end)
      fail(peek(), at_ == 0 ? "the formula is empty" : "the formula ends too early");
    if (peek().kind == Kind::number) fail(peek(), "an operator is missing before this number");
    fail(peek(), "unexpected " + meaning_.quoted(span_of(peek())));
  }

  void expect_end() const {
    if (closes(peek())) fail(peek(), "this parenthesis was never opened");
    if (peek().kind != Kind::end) fail_unexpected();
  }

  /// Runs one level of nesting.
  template <class Rule>
  Value nested(Rule rule) {
    if (++depth_ > deepest_nesting) fail(peek(), "the formula is nested deeper than 200 levels");
    Value value = (this->*rule)();
    --depth_;
    return value;
  }

  Value either() {
    Value value = both();
    while (take("or")) value = meaning_.binary(Op::either, std::move(value), both());
    return value;
  }

  Value both() {
    Value value = negation();
    while (take("and")) value = meaning_.binary(Op::both, std::move(value), negation());
    return value;
  }

  Value negation() {
    if (!take("not")) return comparison();
    const Span sign = span_of(previous());
    return meaning_.binary(Op::equal, literal(sign, 0), nested(&Parser::negation));
  }

  /// a < b < c means a < b and b < c.
  Value comparison() {
    Value left = sum();
    std::optional<Value> chain;
    while (take("<") || take("<=") || take(">") || take(">=") || take("==") || take("!=")) {
      const std::string& symbol = previous().text;
      Value right = sum();
      const Op op = symbol[0] == '=' || symbol[0] == '!' ? Op::equal
                    : symbol.size() == 1                 ? Op::less
                                                         : Op::less_equal;
      Value link = symbol[0] == '>' ? meaning_.binary(op, right, left) : meaning_.binary(op, left, right);
      if (symbol[0] == '!') link = meaning_.binary(Op::equal, link, literal(link.span, 0));
      chain = chain ? meaning_.binary(Op::both, std::move(*chain), std::move(link)) : std::move(link);
      left = std::move(right);
    }
    return chain ? std::move(*chain) : std::move(left);
  }

  Value sum() {
    Value value = product();
    while (take("+") || take("-")) {
      const Op op = previous().is("+") ? Op::add : Op::subtract;
      value = meaning_.binary(op, std::move(value), product());
    }
    return value;
  }

  [[nodiscard]] bool factor_follows() const {
    return peek().kind == Kind::name || peek().kind == Kind::prefix || opens(peek());
  }

  Value product() {
    Value value = signed_power();
    for (bool after_division = false;;) {
      if (take("*") || take("/")) {
        after_division = previous().is("/");
        value = meaning_.binary(after_division ? Op::divide : Op::multiply, std::move(value), signed_power());
      } else if (factor_follows()) {
        if (after_division) fail_ambiguous(value.span.begin, "1/2x could be (1/2)*x or 1/(2*x)");
        value = meaning_.binary(Op::multiply, std::move(value), power());
      } else {
        return value;
      }
    }
  }

  [[noreturn]] void fail_ambiguous(std::size_t begin, const std::string& example) const {
    meaning_.fail({begin, peek().end},
                  "this product without '*' is ambiguous, as " + example + "; add parentheses");
  }

  Value signed_power() {
    if (take("+")) return nested(&Parser::signed_power);
    if (!take("-")) return power();
    const Span sign = span_of(previous());
    return meaning_.binary(Op::multiply, literal(sign, -1), nested(&Parser::signed_power));
  }

  Value power() {
    const Token& first = peek();
    Value base = postfixed(primary());
    if (!take("^")) return base;
    const Token& start = peek();
    Value exponent = nested(&Parser::signed_power);
    // x^2y has one usual reading; e^2x and x^ny have two.
    const bool plain =
        start.kind == Kind::number && first.kind != Kind::number && !is_number(base.x, std::numbers::e);
    if (factor_follows() && peek().begin == previous().end && !closes(previous()) && !plain) {
      fail_ambiguous(first.begin, "e^2x could be (e^2)*x or e^(2*x)");
    }
    return meaning_.binary(Op::power, std::move(base), std::move(exponent));
  }

  Value primed(Value value) {
    while (take("'") || take("''")) {
      if (meaning_.plane())
        fail(previous(), "a prime is ambiguous in two dimensions; write u_x or u_y, dx(...) or dy(...)");
      const Span span{value.span.begin, previous().end};
      for (std::size_t k = 0; k < previous().text.size(); ++k)
        value = meaning_.differentiate("dx", value, span);
    }
    return value;
  }

  Value postfixed(Value value) {
    value = primed(std::move(value));
    if (peek().kind != Kind::superscript) return value;
    const Token& exponent = tokens_[at_++];
    return meaning_.binary(Op::power, std::move(value), literal(span_of(exponent), exponent.value));
  }

  Value primary() {
    const Token& token = peek();
    if (token.kind == Kind::number) {
      ++at_;
      return literal(span_of(token), token.value);
    }
    if (token.kind == Kind::name) return is_call(tokens_, at_) ? call() : named();
    if (token.kind == Kind::prefix) return prefixed();
    if (take("|")) {
      const Value inside = nested(&Parser::sum);
      if (!take("|")) fail(token, "this '|' is never closed");
      return meaning_.call(*find_function("abs"), {inside}, since(token));
    }
    if (!opens(token)) fail_unexpected();
    if (auto parsed = std::exchange(parsed_bracket_, std::nullopt)) {
      at_ = parsed->second;
      return std::move(parsed->first);
    }
    const std::size_t first = at_;
    std::vector<Value> inside = bracketed();
    if (inside.size() > 1) {
      refuse_decimal_comma(first, at_);
      meaning_.fail(since(token), "a comma belongs between the arguments of a function");
    }
    inside[0].span = since(token);
    return std::move(inside[0]);
  }

  std::vector<Value> bracketed() {
    const Token& opening = tokens_[at_++];
    std::vector<Value> values;
    do {
      values.push_back(nested(&Parser::either));
    } while (take(","));
    if (take(opening.is("(") ? ")" : opening.is("[") ? "]" : "}")) return values;
    if (peek().is("=") && values.size() == 1 && peek(2).is(",")) fail(peek(), "to compare, write '=='");
    if (peek().kind == Kind::end || peek().is("=")) fail(opening, "this parenthesis is never closed");
    fail_unexpected();
  }

  Value prefixed() {
    const Token& token = tokens_[at_++];
    const Value argument = nested(&Parser::power);
    // d/dx k u_x and √2x do not say where the operand ends.
    if (factor_follows() && !closes(previous()) && !argument.x->traits.on_unknown) {
      fail_ambiguous(token.begin, "√2x could be sqrt(2)*x or sqrt(2*x)");
    }
    if (token.text == "sqrt") return meaning_.call(*find_function("sqrt"), {argument}, since(token));
    return meaning_.differentiate(token.text, argument, since(token));
  }

  Value named() {
    const Token& token = tokens_[at_++];
    if (token.text == "frac" && peek().is("{")) return fraction(token);
    Value value = primed(meaning_.name(token, peek()));
    if (!peek().is("(") || peek().begin != previous().end) return value;
    const std::size_t first = at_;
    std::vector<Value> arguments = bracketed();
    if (arguments.size() > 1 && !value.x->traits.on_unknown) refuse_decimal_comma(first, at_);
    if (const std::optional<Expr> end = meaning_.at_end(value, arguments)) {
      value = {since(token), *end};
    } else if (meaning_.is_position(token, value, arguments, since(token))) {
      value.span = since(token);
    } else {
      // A product. Parsing its bracket again would double the work at each level of nesting.
      arguments[0].span = since(tokens_[first]);
      parsed_bracket_.emplace(std::move(arguments[0]), std::exchange(at_, first));
    }
    return value;
  }

  /// \frac{a}{b}
  Value fraction(const Token& token) {
    Value above = primary();
    if (!peek().is("{")) fail(token, "a fraction needs two parts: \\frac{a}{b}");
    Value quotient = meaning_.binary(Op::divide, std::move(above), primary());
    quotient.span = since(token);
    return quotient;
  }

  Value call() {
    const Token& name = tokens_[at_++];
    // sin²(x) and sin^2(x)
    const Token* exponent = opens(peek())                                   ? nullptr
                            : take("^") || peek().kind == Kind::superscript ? &tokens_[at_++]
                                                                            : nullptr;
    if (exponent != nullptr && exponent->value < 1)
      fail(*exponent, "this power of a function is ambiguous; write asin(x) or 1/sin(x)");
    const std::size_t first = at_;
    const std::vector<Value> arguments = bracketed();
    const Function* function = find_function(name.text);
    const std::size_t wanted = function != nullptr ? function->arguments : 1;
    if (arguments.size() > wanted) refuse_decimal_comma(first, at_);
    if (arguments.size() < wanted ||
        arguments.size() > (function != nullptr ? function->most_arguments() : 1)) {
      meaning_.fail(since(name), "'" + name.text + "' takes " + std::to_string(wanted) +
                                     (wanted == 1 ? " argument" : " arguments") + ", not " +
                                     std::to_string(arguments.size()));
    }
    Value value = function != nullptr
                      ? meaning_.call(*function, arguments, since(name))
                      : meaning_.differentiate(differential_operator(name.text), arguments[0], since(name));
    if (exponent == nullptr) return value;
    return meaning_.binary(Op::power, std::move(value), literal(span_of(*exponent), exponent->value));
  }

  Meaning meaning_;
  std::span<const Token> tokens_;
  std::size_t at_ = 0;
  int depth_ = 0;
  /// The bracket that starts at `at_`, and the token after it.
  std::optional<std::pair<Value, std::size_t>> parsed_bracket_;
};

}  // namespace

bool is_call(std::span<const Token> tokens, std::size_t index) {
  const std::span<const Token> rest = tokens.subspan(index + 1);
  const Function* function = find_function(tokens[index].text);
  const bool is_function = function != nullptr && !(function->gives_way() && tokens[index].is_users);
  if (opens(rest[0])) return is_function || !differential_operator(tokens[index].text).empty();
  if (rest[0].kind == Kind::superscript) return is_function && opens(rest[1]);
  return is_function && rest[0].is("^") && rest[1].kind == Kind::number && opens(rest[2]);
}

Expr parse_form(Scope& scope, const Source& source, std::span<const Token> tokens, const Context& context) {
  return Parser(scope, source, tokens, context).form();
}

Relation parse_relation(Scope& scope, const Source& source, std::span<const Token> tokens,
                        const Context& context) {
  return Parser(scope, source, tokens, context).relation();
}

}  // namespace ellix::formula
