#include "formula/lexer.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

using Text = std::u32string_view;
using Kind = Token::Kind;

constexpr Text superscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹";

/// A bound keeps the splitting of Greek letters linear.
constexpr std::size_t longest_name = 256;

bool is_latin(char32_t c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_greek(char32_t c) { return c >= U'Α' && c <= U'ω'; }
bool is_letter(char32_t c) {
  return is_latin(c) || c == '_' || (c >= 0xC0 && c < 0x250 && c != U'×' && c != U'÷') ||
         (c >= 0x386 && c < 0x530) || (c >= 0x3040 && c < 0xD7A4);
}

/// The plain character that a typeset one stands for.
char32_t plain(char32_t c) {
  constexpr std::array<std::pair<Text, char32_t>, 15> alike{{{U"−–—‐‑‒﹣", '-'},
                                                             {U"×·⋅∙∗•", '*'},
                                                             {U"÷⁄∕", '/'},
                                                             {U"′’‘´`ʹʼ", '\''},
                                                             {U"″”“ʺ", '"'},
                                                             {U"ˆ", '^'},
                                                             {U"ϵɛ𝜖", U'ε'},
                                                             {U"µ", U'μ'},
                                                             {U"ϕ𝜙", U'φ'},
                                                             {U"∆", U'Δ'},
                                                             {U"𝜕", U'∂'},
                                                             {U"𝛻", U'∇'},
                                                             {U"ℎ", 'h'},
                                                             {U"⩽≦", U'≤'},
                                                             {U"⩾≧", U'≥'}}};
  if (c < 0x80 && c != '`') return c;
  for (const auto& [forms, meaning] : alike) {
    if (forms.find(c) != Text::npos) return meaning;
  }
  if (c >= 0xFF01 && c <= 0xFF5E) return c - 0xFF01 + '!';     // full width
  if (c >= 0x1D434 && c <= 0x1D44D) return c - 0x1D434 + 'A';  // mathematical italics
  if (c >= 0x1D44E && c <= 0x1D467) return c - 0x1D44E + 'a';
  if (c >= 0x1D6FC && c <= 0x1D714) return c - 0x1D6FC + U'α';
  if (c >= U'₀' && c <= U'₉') return c - U'₀' + '0';
  return c;
}

std::string utf8(Text text) {
  std::string bytes;
  for (const char32_t c : text) append_utf8(bytes, c);
  return bytes;
}

class Lexer {
public:
  Lexer(const Source& source, const Lexicon& lexicon) : source_(source), lexicon_(lexicon) {
    for (std::size_t offset = 0; offset < source.text.size();) {
      const Character next = first_character(std::string_view(source.text).substr(offset));
      const bool subscript = next.code == U'ₓ' || next.code == U'ᵧ' || next.code == U'ₙ';
      if (subscript && !Text(text_).ends_with(U"_x") && !Text(text_).ends_with(U"_y")) push('_', offset);
      push(!subscript          ? plain(next.code)
           : next.code == U'ₓ' ? U'x'
           : next.code == U'ᵧ' ? U'y'
                               : U'n',
           offset);
      offset += next.size;
    }
    offsets_.push_back(source.text.size());
  }

  std::vector<Token> run() {
    while (true) {
      while (is_space(peek())) ++at_;
      start_ = at_;
      if (at_ >= text_.size()) break;
      if (is_digit(peek()) || (peek() == '.' && is_digit(peek(1)))) {
        read_number();
      } else if (!read_leibniz() && !read_superscript() && !read_symbol()) {
        read_name();
      }
    }
    emit(Kind::end, "");
    return std::move(tokens_);
  }

private:
  void push(char32_t c, std::size_t offset) {
    text_ += c;
    offsets_.push_back(offset);
  }
  [[nodiscard]] char32_t peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : 0;
  }
  [[nodiscard]] std::string taken() const { return utf8(Text(text_).substr(start_, at_ - start_)); }
  bool take(Text word) {
    if (!Text(text_).substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }
  void skip_spaces() {
    while (is_space(peek())) ++at_;
  }
  bool take_square() { return take(U"²") || take(U"^2") || take(U"**2"); }
  void emit(Kind kind, std::string text, double value = 0) {
    tokens_.push_back({kind, std::move(text), value, offsets_[start_], offsets_[at_]});
  }
  [[noreturn]] void fail(const std::string& message) const {
    source_.fail(offsets_[start_], offsets_[at_], message);
  }

  void read_number() {
    while (is_digit(peek())) ++at_;
    if (take(U".")) {
      while (is_digit(peek())) ++at_;
    }
    std::string digits = taken();
    const std::size_t sign = peek(1) == '+' || peek(1) == '-' ? 1 : 0;
    if (Text(U"eEdD").find(peek()) != Text::npos && is_digit(peek(1 + sign))) {
      digits += peek(1) == '-' ? "e-" : "e";
      for (at_ += 1 + sign; is_digit(peek()); ++at_) digits += static_cast<char>(peek());
    }
    double value = 0;
    if (std::from_chars(digits.data(), digits.data() + digits.size(), value).ec != std::errc{}) {
      fail("this number is beyond the range of double precision");
    }
    emit(Kind::number, taken(), value);
  }

  /// du/dx, d²u/dx², ∂²u/∂x∂y and ∂u/∂n become u_x, u_xx, u_xy and u_n; d/dx becomes the prefix dx.
  bool read_leibniz() {
    const auto take_d = [this] { return take(U"d") || take(U"∂"); };
    if (!take_d()) return false;
    const std::size_t order = std::max<std::size_t>(take_order(), 1);
    skip_spaces();
    const std::size_t first = at_;
    while (is_letter(peek()) && at_ - first < longest_name) ++at_;
    const std::string function = utf8(Text(text_).substr(first, at_ - first));
    const bool plausible = !lexicon_.is_defined(taken()) && (at_ - first <= 1 || lexicon_.is_known(function));
    skip_spaces();
    std::vector<std::string> axes;
    if (plausible && take(U"/")) {
      skip_spaces();
      for (std::string axis; axes.size() < order && take_d() && !(axis = take_axis()).empty();)
        axes.insert(axes.end(), order > 1 && axes.empty() ? std::max<std::size_t>(take_order(), 1) : 1, axis);
    }
    if (axes.size() != order || is_latin(peek()) || (function.empty() && axes[0] == "n")) {
      at_ = start_;
      return false;
    }
    std::string name = function + "_";
    for (const std::string& axis : axes) {
      if (function.empty()) emit(Kind::prefix, axis == lexicon_.axes[0] ? "dx" : "dy");
      name += axis;
    }
    if (!function.empty()) emit(Kind::name, name);
    return true;
  }

  /// The 2 of d², d^2 or d2; zero if there is none.
  std::size_t take_order() {
    for (std::size_t order = 2; order <= 4; ++order) {
      const std::u32string digit(1, static_cast<char32_t>('0' + order));
      if (take(superscripts.substr(order, 1)) || take(U"^" + digit) || take(U"**" + digit) || take(digit))
        return order;
    }
    return 0;
  }

  std::string take_axis() {
    constexpr std::size_t longest_axis = 12;
    for (std::size_t length = longest_axis; length > 0; --length) {
      const Text typed = Text(text_).substr(at_, length);
      for (const std::string& axis :
           {lexicon_.axes[0], lexicon_.axes[1].empty() ? "y" : lexicon_.axes[1], std::string("n")}) {
        if (spelt_out(utf8(typed)) == spelt_out(axis) && take(typed)) return axis;
      }
    }
    return "";
  }

  bool read_superscript() {
    const double sign = take(U"⁻") ? -1 : 1;
    double value = 0;
    for (; superscripts.find(peek()) != Text::npos; ++at_) {
      value = 10 * value + static_cast<double>(superscripts.find(peek()));
    }
    if (at_ == start_) return false;
    if (text_[at_ - 1] == U'⁻') fail("only whole numbers can be typed as superscripts; write ^(...)");
    emit(Kind::superscript, taken(), sign * value);
    return true;
  }

  bool read_symbol() {
    constexpr std::array<std::pair<Text, const char*>, 22> spellings{
        {{U".**", "^"},    {U"**", "^"},      {U".^", "^"},    {U".*", "*"},    {U"./", "/"},  {U"<=", "<="},
         {U"≤", "<="},     {U">=", ">="},     {U"≥", ">="},    {U"==", "=="},   {U"!=", "!="}, {U"~=", "!="},
         {U"≠", "!="},     {U"&&", "and"},    {U"&", "and"},   {U"||", "or"},   {U"!", "not"}, {U"\"", "''"},
         {U"\\cdot", "*"}, {U"\\times", "*"}, {U"\\left", ""}, {U"\\right", ""}}};
    for (const auto& [typed, meaning] : spellings) {
      if (!take(typed)) continue;
      if (*meaning != 0) emit(Kind::symbol, meaning);
      return true;
    }
    if (take(U"∇") || take(U"\\nabla")) {
      const bool squared = take_square();
      skip_spaces();
      emit(Kind::prefix, squared ? "laplace" : take(U"*") || take(U".") || take(U"\\cdot") ? "div" : "grad");
    } else if (take(U"\\Delta")) {
      emit(Kind::prefix, "laplace");
    } else if (take(U"√")) {
      emit(Kind::prefix, "sqrt");
    } else if (take(U"½") || take(U"¼")) {
      emit(Kind::number, taken(), text_[start_] == U'½' ? 0.5 : 0.25);
    } else if (Text(U"+-*/^<>=()[]{},'|").find(peek()) != Text::npos) {
      ++at_;
      emit(Kind::symbol, taken());
    } else {
      return false;
    }
    return true;
  }

  void read_name() {
    for (const Text module : {U"np.", U"numpy.", U"math.", U"Math.", U"sp.", U"sympy.", U"scipy.special.",
                              U"special.", U"std::", U"ufl.", U"\\"}) {
      if (take(module)) break;
    }
    const std::size_t first = at_;
    if (!is_letter(peek())) {
      at_ = start_ + 1;
      fail("'" + abridged(taken()) + "' has no meaning in a formula");
    }
    while ((is_letter(peek()) || is_digit(peek())) && at_ - first < longest_name) ++at_;
    const auto name = [&](std::size_t end) { return utf8(Text(text_).substr(first, end - first)); };
    const auto splits_at = [&](std::size_t i) {
      return text_[i] != '_' && text_[i - 1] != '_' && !is_digit(text_[i]) &&
             (is_greek(text_[i]) || is_greek(text_[first]));
    };
    if (!lexicon_.is_known(name(at_))) {
      std::size_t end = first + 1;
      while (end < at_ && !splits_at(end)) ++end;
      at_ = end;
    }
    std::string word = name(at_);
    if (word.back() == '_' && take(U"{")) {
      while (is_latin(peek()) || is_digit(peek())) word += static_cast<char>(text_[at_++]);
      if (!take(U"}")) fail("this subscript lacks its '}'");
    }
    const std::string lower = lower_case(word);
    if (word == "Δ" && !lexicon_.is_defined(word)) return emit(Kind::prefix, "laplace");
    if (lower == "and" || lower == "or" || lower == "not") return emit(Kind::symbol, lower);
    emit(Kind::name, std::move(word));
  }

  const Source& source_;
  const Lexicon& lexicon_;
  std::u32string text_;
  std::vector<std::size_t> offsets_;
  std::size_t start_ = 0;
  std::size_t at_ = 0;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> tokenize(const Source& source, const Lexicon& lexicon) {
  return Lexer(source, lexicon).run();
}

std::string spelt_out(std::string_view name) {
  constexpr std::array<std::string_view, 25> letters{
      "alpha", "beta",   "gamma",   "delta", "eps", "zeta",    "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",  "omicron", "pi",   "rho",   "sigma",
      "sigma", "tau",    "upsilon", "phi",   "chi", "psi",     "omega"};
  if (name == "epsilon" || name == "varepsilon") return "eps";
  if (std::ranges::all_of(name, [](char c) { return static_cast<unsigned char>(c) < 0x80; }))
    return std::string(name);
  std::string spelt;
  for (; !name.empty(); name.remove_prefix(first_character(name).size)) {
    const char32_t c = first_character(name).code;
    if (c >= U'α' && c <= U'ω') {
      spelt += letters[c - U'α'];
    } else {
      append_utf8(spelt, c);
    }
  }
  return spelt;
}

std::string normal_name(std::string_view name) {
  std::string normal;
  for (; !name.empty(); name.remove_prefix(first_character(name).size)) {
    const char32_t c = plain(first_character(name).code);
    if (!is_letter(c) && (normal.empty() || !is_digit(c))) return {};
    append_utf8(normal, c);
  }
  return normal;
}

}  // namespace ellix::formula
