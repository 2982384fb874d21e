#include "formula/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"

namespace ellix::formula {
namespace {

std::size_t start_of_line(std::string_view text, std::size_t offset) {
  return text.substr(0, offset).rfind('\n') + 1;
}

/// The line that holds `offset`, cut to a window around it, over a line with the caret.
std::string excerpt(std::string_view text, std::size_t offset, std::size_t length) {
  constexpr std::size_t window = 120;
  offset = std::min(offset, text.size());
  const std::size_t end = std::min(text.find('\n', offset), text.size());
  std::string line;
  std::string marks;
  for (std::size_t at = start_of_line(text, offset); at < end && at < offset + window;) {
    const Character next = first_character(text.substr(at));
    if (at + window >= offset) {
      append_utf8(line, next.code < ' ' ? U' ' : next.code);
      if (at < offset + length) marks += at < offset ? ' ' : at == offset ? '^' : '~';
    }
    at += next.size;
  }
  if (marks.find('^') == std::string::npos) marks += '^';
  return "\n    " + line + "\n    " + marks;
}

}  // namespace

std::string Place::label() const {
  if (!document) return "input";
  const std::string_view before = std::string_view(document->text).substr(0, offset);
  const auto line = std::count(before.begin(), before.end(), '\n') + 1;
  const std::size_t column = count_characters(before.substr(start_of_line(before, before.size()))) + 1;
  return document->name + ":" + std::to_string(line) + ":" + std::to_string(column);
}

void Place::fail(std::string_view message, std::size_t length) const {
  throw InputError(label() + ": " + std::string(message) +
                   (document ? excerpt(document->text, offset, length) : ""));
}

Source Source::alone(std::string origin, std::string_view text) {
  return {std::string(text), {std::make_shared<Document>(Document{std::move(origin), std::string(text)}), 0}};
}

std::string Source::describe() const { return fmt::format("\"{}\" ({})", abridged(text), place.label()); }

std::string Source::quoted(const Span& span) const {
  return fmt::format("'{}'", abridged(std::string_view(text).substr(span.begin, span.end - span.begin)));
}

void Source::fail(std::size_t begin, std::size_t end, std::string_view message) const {
  const bool verbatim = place.document && place.offset <= place.document->text.size() &&
                        place.document->text.compare(place.offset, begin, text, 0, begin) == 0;
  if (verbatim) Place{place.document, place.offset + begin}.fail(message, end - begin);
  // Escapes have moved the columns, so the formula is shown as it was read.
  throw InputError(place.label() + ": " + std::string(message) + excerpt(text, begin, end - begin));
}

}  // namespace ellix::formula
