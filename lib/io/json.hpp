/// Reading reports back. "ellix/output.hpp" declares the writing.
#pragma once

#include <string_view>
#include <vector>

#include "ellix/report.hpp"

namespace ellix::detail {

/// The rows of a study's JSON, or the one report of a solve's.
/// @throws Error with the code and message of a failure object, or FileError if it is neither.
[[nodiscard]] std::vector<Report> reports_from_json(std::string_view json);

}  // namespace ellix::detail
