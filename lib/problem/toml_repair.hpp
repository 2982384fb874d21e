/// Turns what people type for TOML into TOML.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "formula/source.hpp"

namespace ellix::detail {

struct RepairedToml {
  std::string text{};
  /// For each byte of `text`, and for its end, the offset in the document.
  std::vector<std::size_t> origins{};
};

/// Straightens curly quotes, drops comments, and puts quotes around every bare value and every key that is
/// not ASCII. So all values become strings, and `x = [0, 2*pi]` or `ε = 1.5D-3` mean what they seem to.
/// @throws InputError if tables or lists are nested too deeply.
[[nodiscard]] RepairedToml repair_toml(const std::shared_ptr<const formula::Document>& document);

}  // namespace ellix::detail
