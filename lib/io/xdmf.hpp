#pragma once

#include <filesystem>
#include <string>

#include "meshes/axis.hpp"

namespace ellix::detail {

[[nodiscard]] std::filesystem::path xdmf_beside(const std::filesystem::path& result);

/// Describes a 2D result to ParaView and VisIt. It names `result` without its folder, so the pair can move.
[[nodiscard]] std::string xdmf_text(const std::filesystem::path& result, const Grid& grid);

/// Removes the description that ellix wrote for an earlier 2D result of this name, if there is one.
void remove_stale_xdmf(const std::filesystem::path& result);

}  // namespace ellix::detail
