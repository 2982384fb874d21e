/// Reports for people to read.
#pragma once

#include <span>
#include <string>

#include "ellix/ellix.hpp"

namespace ellix::program {

[[nodiscard]] std::string summary(const Report& report, const std::string& title);
[[nodiscard]] std::string convergence_table(std::span<const Report> rows, const std::string& title);
[[nodiscard]] std::string sweep_table(std::span<const Report> rows, const std::string& title);
[[nodiscard]] std::string scaling_table(std::span<const Report> rows, const std::string& title);

}  // namespace ellix::program
