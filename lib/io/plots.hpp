/// What each kind of picture shows.
#pragma once

#include <span>
#include <string_view>

#include "ellix/report.hpp"
#include "io/gnuplot.hpp"
#include "io/samples.hpp"

namespace ellix::detail {

/// In 1D u, its error and the cell widths; in 2D a colour map with contours.
[[nodiscard]] Figure solution_figure(const Samples& samples, const Report& report, std::string_view title);

/// Errors against cells with reference slopes, or the time and the efficiency of a scaling study.
[[nodiscard]] Figure study_figure(std::span<const Report> rows, std::string_view title);

/// The commands that every picture starts with. They define the line types 1 to 6.
inline constexpr std::string_view common_style = R"(set zero 0
set tics out nomirror
set grid linetype -1 linecolor rgb '#e4e4e4' linewidth 1
set linetype 1 linecolor rgb '#0072b2' linewidth 2 pointtype 7
set linetype 2 linecolor rgb '#d55e00' linewidth 2 pointtype 5
set linetype 3 linecolor rgb '#009e73' linewidth 2 pointtype 9
set linetype 4 linecolor rgb '#cc79a7' linewidth 2 pointtype 13
set linetype 5 linecolor rgb '#e69f00' linewidth 2 pointtype 11
set linetype 6 linecolor rgb '#56b4e9' linewidth 2 pointtype 15
set linetype cycle 6
)";

}  // namespace ellix::detail
