#include "problem/toml_repair.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "formula/spelling.hpp"

namespace ellix::detail {
namespace {

bool is_one_of(char32_t c, std::u32string_view set) { return set.find(c) != std::u32string_view::npos; }

class Repairer {
public:
  explicit Repairer(const std::shared_ptr<const formula::Document>& document)
      : document_(document), text_(document->text) {}

  RepairedToml run() {
    while (at_ < text_.size()) {
      const char32_t c = peek();
      if (c == '#') {
        at_ = std::min(text_.find('\n', at_), text_.size());
      } else if (c == '\n') {
        if (open_.empty()) start_key();
        copy();
      } else if (formula::is_space(c)) {
        replace(" ");
      } else if (c == '"' || c == '\'') {
        straight_string();
      } else if (is_one_of(c, U"“”„‘’")) {
        curly_string();
      } else if (in_key_) {
        key_part(c);
      } else {
        value_part(c);
      }
    }
    result_.origins.push_back(text_.size());
    return std::move(result_);
  }

private:
  [[nodiscard]] formula::Character next() const { return formula::first_character(text_.substr(at_)); }
  [[nodiscard]] char32_t peek() const { return at_ < text_.size() ? next().code : U'\n'; }
  [[noreturn]] void fail(std::string_view message) const { formula::Place{document_, at_}.fail(message); }

  void insert(std::string_view text) {
    result_.text += text;
    result_.origins.resize(result_.text.size(), at_);
  }
  void replace(std::string_view text) {
    insert(text);
    at_ += next().size;
  }
  void copy() { replace(text_.substr(at_, next().size)); }
  void start_key() {
    in_key_ = true;
    if (open_.empty()) key_depth_ = 0;
  }

  /// The text up to `end`, as a string.
  void quote(std::size_t end) {
    insert("\"");
    while (at_ < end) {
      if (peek() == '"' || peek() == '\\') insert("\\");
      copy();
    }
    insert("\"");
  }

  void straight_string() {
    const std::string triple(3, text_[at_]);
    const std::string_view mark = text_.substr(at_, text_.substr(at_).starts_with(triple) ? 3 : 1);
    for (std::size_t k = 0; k < mark.size(); ++k) copy();
    while (at_ < text_.size() && !text_.substr(at_).starts_with(mark) &&
           (mark.size() == 3 || peek() != '\n')) {
      if (peek() == '\\' && mark[0] == '"') {
        // A backslash that TOML has no use for is LaTeX's or Windows's; so are those of \frac, \beta and
        // \tau.
        const std::string_view rest = text_.substr(at_ + 1);
        const bool is_word =
            rest.starts_with("frac") || rest.starts_with("beta") || rest.starts_with("tau") ||
            rest.starts_with("theta") || rest.starts_with("times") || rest.starts_with("tan") ||
            rest.starts_with("right") || rest.starts_with("rho") || rest.starts_with("nabla");
        if (is_word || rest.find_first_of("btnfruU\"\\ \n") != 0) insert("\\");
        copy();
      }
      copy();
    }
    for (std::size_t k = 0; k < (mark.size() == 3 ? 5 : 1) && peek() == static_cast<char32_t>(mark[0]); ++k)
      copy();
  }

  /// It ends at the first closing quote after which the line can go on; others are primes.
  void curly_string() {
    const std::u32string_view closers = is_one_of(peek(), U"‘’") ? U"‘’'" : U"“”\"";
    const std::size_t begin = at_;
    at_ += next().size;
    const std::size_t content = at_;
    for (; peek() != '\n'; at_ += next().size) {
      if (!is_one_of(peek(), closers)) continue;
      const std::size_t after = at_ + next().size;
      const std::size_t follower = text_.find_first_not_of(" \t", after);
      if (follower == text_.npos ||
          std::string_view(in_key_ ? "=.]" : "\n#,]}").find(text_[follower]) != text_.npos) {
        quote(std::exchange(at_, content));
        at_ = after;
        return;
      }
    }
    at_ = begin;
    fail("this quote is never closed");
  }

  void key_part(char32_t c) {
    if (c == '.' && ++key_depth_ > formula::deepest_nesting)
      fail("the keys are nested deeper than 200 levels");
    if (c == '=' || c == U'＝') {
      in_key_ = false;
      return replace("=");
    }
    if (c == '}') return value_part(c);
    if (is_one_of(c, U".[],{")) return copy();
    const std::size_t begin = at_;
    while (!formula::is_space(peek()) && !is_one_of(peek(), U".[]{},=＝#\"'")) at_ += next().size;
    quote(std::exchange(at_, begin));
  }

  void value_part(char32_t c) {
    if (c == '[' || c == '{') {
      if (std::ssize(open_) >= formula::deepest_nesting)
        fail("the lists and tables are nested deeper than 200 levels");
      open_ += static_cast<char>(c);
    } else if (c == ']' || c == '}') {
      if (!open_.empty()) open_.pop_back();
      in_key_ = false;
      return copy();
    } else if (c != ',' && c != U'，') {
      return bare_value();
    }
    if (open_.ends_with('{')) start_key();
    c == U'，' ? replace(",") : copy();
  }

  void bare_value() {
    const std::size_t begin = at_;
    for (int depth = 0; peek() != '\n' && peek() != '#'; at_ += next().size) {
      if (depth <= 0 && !open_.empty() && is_one_of(peek(), U",，]}")) break;
      depth += peek() == '(' ? 1 : peek() == ')' ? -1 : 0;
    }
    const std::size_t size = formula::trimmed(text_.substr(begin, at_ - begin)).size();
    at_ = begin;
    quote(begin + size);
  }

  std::shared_ptr<const formula::Document> document_;
  std::string_view text_;
  std::size_t at_ = 0;
  bool in_key_ = true;
  int key_depth_ = 0;
  /// The brackets of the lists and inline tables that are open.
  std::string open_;
  RepairedToml result_;
};

}  // namespace

RepairedToml repair_toml(const std::shared_ptr<const formula::Document>& document) {
  return Repairer(document).run();
}

}  // namespace ellix::detail
