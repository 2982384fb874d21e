#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/plots.hpp"
#include "solution/cut_domain.hpp"

namespace ellix::detail {
namespace {

/// Nine colours of viridis, the perceptually uniform map of van der Walt and Smith (CC0).
constexpr std::string_view palette =
    "set palette defined (0 '#440154', 1 '#472d7b', 2 '#3b528b', 3 '#2c728e', 4 '#21918c', 5 '#28ae80', "
    "6 '#5ec962', 7 '#addc30', 8 '#fde725')\n";

/// A domain that is more slender than this is drawn stretched, and the picture says so.
constexpr double most_slender = 16;

std::string heading(const Report& report, std::string_view title, std::string_view remark = {}) {
  return literal(fmt::format("{}{}{}, {} cells{}", title, title.empty() ? "" : ": ", report.scheme,
                             fmt::join(report.cells, " × "), remark));
}

/// The range of the finite values, widened if they are all but equal.
Interval range_of(std::span<const double> values) {
  Interval range{HUGE_VAL, -HUGE_VAL};
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  }
  if (range.low > range.high) return {-1, 1};
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  if (range.high - range.low > 1e-11 * size) return range;
  const double margin = size > 0 ? size / 10 : 1;
  return {range.low - margin, range.high + margin};
}

/// A format with enough digits to tell the tics of this range apart.
std::string tic_format(const Interval& range) {
  const double size = std::max(std::abs(range.low), std::abs(range.high));
  return fmt::format("'%.{}g'",
                     4 + static_cast<int>(std::max(0.0, std::log10(size / (range.high - range.low)))));
}

/// A long curve is thinned to the least and the greatest point of each run of nodes, so that no spike is
/// lost.
std::string curve(std::string_view name, std::span<const double> x, std::span<const double> values) {
  const std::size_t run = values.size() / 2000 + 1;
  std::string block = fmt::format("${} << END\n", name);
  for (std::size_t start = 0; start < values.size(); start += run) {
    const auto part = values.subspan(start, std::min(run, values.size() - start));
    const auto [least, greatest] = std::minmax_element(part.begin(), part.end());
    for (auto at = part.begin(); at != part.end(); ++at) {
      if (at == least || at == greatest)
        block += fmt::format("{} {}\n", x[start + static_cast<std::size_t>(at - part.begin())], *at);
    }
  }
  return block + "END\n";
}

/// A panel with a logarithmic axis of whole decades, or nothing if no value is positive.
std::string log_panel(std::string_view label, int colour, std::span<const double> x,
                      std::span<const double> values) {
  Interval range{HUGE_VAL, 0};
  for (const double value : values) {
    if (value > 0 && std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  }
  if (range.high == 0) return {};
  const double top = std::ceil(std::log10(range.high) + 0.01);
  const double bottom = std::max(std::floor(std::log10(range.low) - 0.01), top - (colour == 2 ? 6 : 16));
  return curve("panel", x, values) +
         fmt::format(
             "set logscale y\nset format y '%.0e'\nset yrange [1e{}:1e{}]\nset ytics 1e{}\nunset mytics\n"
             "set ylabel '{}'\nplot $panel with {} linetype {} {}\n",
             bottom, top, std::ceil((top - bottom) / 4), label,
             values.size() <= 200 ? "linespoints" : "lines", colour,
             values.size() <= 200 ? "pointsize 0.5" : "");
}

Figure line_figure(const Samples& samples, const Report& report, std::string_view title) {
  std::vector<double> errors;
  for (const double error : samples.error) errors.push_back(std::abs(error));
  std::vector<double> middles;
  std::vector<double> widths;
  for (std::size_t i = 1; i < samples.x.size(); ++i) {
    middles.push_back((samples.x[i - 1] + samples.x[i]) / 2);
    widths.push_back(samples.x[i] - samples.x[i - 1]);
  }
  std::vector panels{log_panel("|error|", 2, samples.x, errors), log_panel("cell width", 3, middles, widths)};
  std::erase(panels, "");
  auto place_of_next = panels.begin();
  for (const Profile& profile : samples.profiles) {
    if (profile.derivative > 0 || &profile == samples.profiles.data()) continue;
    const Interval own = range_of(profile.values);
    const double room = (own.high - own.low) / 20;
    place_of_next =
        1 + panels.insert(place_of_next,
                          curve("panel", samples.x, profile.values) +
                              fmt::format("set format y {}\nset yrange [{:.17e}:{:.17e}]\nset ytics "
                                          "{:.0e}\nset ylabel {}\nplot $panel with lines linetype 1\n",
                                          tic_format(own), own.low - room, own.high + room, 7 * room,
                                          literal(profile.name)));
  }

  constexpr int main_height = 400;
  constexpr int panel_height = 170;
  constexpr int foot = 80;
  Figure figure{.height = main_height + panel_height * static_cast<int>(panels.size()) + foot};
  const auto place = [&](int top, int bottom) {
    return fmt::format("set tmargin at screen {}\nset bmargin at screen {}\n", 1 - 1.0 * top / figure.height,
                       1 - 1.0 * bottom / figure.height);
  };
  const Interval range = range_of(samples.u);
  const double margin = (range.high - range.low) / 20;
  const Interval x{samples.x.front(), samples.x.back()};
  const double x_margin = (x.high - x.low) / 100;
  figure.script = fmt::format(
      "{}{}set multiplot\nunset key\nset lmargin at screen 0.13\nset rmargin at screen 0.96\n{}"
      "set xrange [{:e}:{:e}]\nset yrange [{:.17e}:{:.17e}]\nset format x ''\nset format y {}\nset ylabel "
      "{}\n"
      "set title {}\nplot $u with {}\nunset title\n",
      common_style, curve("u", samples.x, samples.u), place(50, main_height), x.low - x_margin,
      x.high + x_margin, range.low - margin, range.high + margin, tic_format(range),
      literal(samples.profiles.empty() ? "u" : samples.profiles[0].name), heading(report, title),
      samples.x.size() <= 200 ? "linespoints pointsize 0.5" : "lines");
  int top = main_height;
  for (const std::string& panel : panels) {
    if (&panel == &panels.back())
      figure.script +=
          fmt::format("set format x {}\nset xlabel {}\n", tic_format(x), literal(samples.axes[0]));
    figure.script += place(top + 25, top + panel_height) + panel;
    top += panel_height;
  }
  figure.script += "unset multiplot\n";
  return figure;
}

struct Between {
  std::size_t cell;
  double fraction;
};

/// Where the centres of evenly spaced pixels lie among `positions`.
std::vector<Between> locate_pixels(std::span<const double> positions, int pixels) {
  std::vector<Between> places;
  std::size_t cell = 0;
  for (int pixel = 0; pixel < pixels; ++pixel) {
    const double t = std::lerp(positions.front(), positions.back(), (pixel + 0.5) / pixels);
    while (cell + 2 < positions.size() && positions[cell + 1] < t) ++cell;
    places.push_back({cell, (t - positions[cell]) / (positions[cell + 1] - positions[cell])});
  }
  return places;
}

std::vector<double> rasterise(const Samples& samples, int width, int height) {
  const std::vector<Between> columns = locate_pixels(samples.x, width);
  std::vector<double> pixels;
  for (const Between& row : locate_pixels(samples.y, height)) {
    const double* below = &samples.u[row.cell * samples.x.size()];
    const double* above = below + samples.x.size();
    for (const auto& [i, s] : columns) {
      // Beside a shape, a pixel is blank if the nodes without a value have most of the weight.
      double sum = 0;
      double weights = 0;
      for (const auto& [u, weight] : {std::pair{below[i], (1 - s) * (1 - row.fraction)},
                                      {below[i + 1], s * (1 - row.fraction)},
                                      {above[i], (1 - s) * row.fraction},
                                      {above[i + 1], s * row.fraction}}) {
        if (!std::isnan(u)) std::tie(sum, weights) = std::pair(sum + weight * u, weights + weight);
      }
      pixels.push_back(weights > 0.4 ? sum / weights : std::nan(""));
    }
  }
  return pixels;
}

/// Round values inside `range`, about a dozen of them.
std::vector<double> contour_levels(const Interval& range) {
  const double rough = (range.high - range.low) / 16;
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  const double step = decade * (rough <= 2 * decade ? 2 : rough <= 5 * decade ? 5 : 10);
  std::vector<double> levels;
  const double first = std::floor(range.low / step + 0.01) + 1;
  for (int k = 0; (first + k + 0.01) * step < range.high; ++k) levels.push_back((first + k) * step);
  return levels;
}

/// Marching squares: a line "x y dx dy" for each piece of a contour.
std::string contour_pieces(const Samples& samples, std::span<const double> levels, double noise) {
  constexpr std::array<std::array<std::size_t, 2>, 5> round_the_cell{
      {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}}};
  const std::size_t nx = samples.x.size();
  std::string pieces;
  for (std::size_t j = 0; j + 1 < samples.y.size(); ++j) {
    for (std::size_t i = 0; i + 1 < nx; ++i) {
      for (const double level : levels) {
        std::optional<Point> start;
        for (std::size_t edge = 0; edge < 4; ++edge) {
          const auto [ai, aj] = round_the_cell[edge];
          const auto [bi, bj] = round_the_cell[edge + 1];
          const double a = samples.u[(j + aj) * nx + i + ai] - level - noise;
          const double b = samples.u[(j + bj) * nx + i + bi] - level - noise;
          if ((a < 0) == (b < 0) || std::isnan(a + b)) continue;
          const Point crossing{std::lerp(samples.x[i + ai], samples.x[i + bi], a / (a - b)),
                               std::lerp(samples.y[j + aj], samples.y[j + bj], a / (a - b))};
          if (start) {
            pieces += fmt::format("{} {} {:.5g} {:.5g}\n", start->x, start->y, crossing.x - start->x,
                                  crossing.y - start->y);
          }
          start = start ? std::nullopt : std::optional(crossing);
        }
      }
    }
  }
  return pieces;
}

Figure plane_figure(const Samples& samples, const Report& report, std::string_view title) {
  const Interval x{samples.x.front(), samples.x.back()};
  const Interval y{samples.y.front(), samples.y.back()};
  const double true_aspect = (x.high - x.low) / (y.high - y.low);
  const bool stretched = std::max(true_aspect, 1 / true_aspect) > most_slender;
  const double aspect = !stretched ? true_aspect : true_aspect > 1 ? 3 : 1.0 / 3;
  const auto width = static_cast<int>(std::lround(map_pixels * std::min(aspect, 1.0)));
  const auto height = static_cast<int>(std::lround(map_pixels / std::max(aspect, 1.0)));
  const int bar_height = std::max(height, 200);
  Figure figure{std::max(width + 260, 720), bar_height + 130, {}, rasterise(samples, width, height)};

  const double left = (figure.width - width - 260) / 2.0 + 100;
  const double bottom = 70 + (bar_height - height) / 2.0;
  const double dx = (x.high - x.low) / width;
  const double dy = (y.high - y.low) / height;
  const Interval range = range_of(samples.u);
  // Lifting the levels a little keeps rounding errors from drawing contours where u is flat.
  const std::string contours =
      contour_pieces(samples, contour_levels(range), 1e-7 * (range.high - range.low));
  std::string& script = figure.script;
  script =
      fmt::format("{}{}unset grid\nunset key\n$contours << END\n{}END\n", common_style, palette, contours);
  script += fmt::format("set lmargin at screen {}\nset rmargin at screen {}\n", left / figure.width,
                        (left + width) / figure.width);
  script += fmt::format("set bmargin at screen {}\nset tmargin at screen {}\n", bottom / figure.height,
                        (bottom + height) / figure.height);
  script += fmt::format("set colorbox user origin screen {},{} size screen {},{}\n",
                        (left + width + 20) / figure.width, 70.0 / figure.height, 22.0 / figure.width,
                        1.0 * bar_height / figure.height);
  for (const auto& [axis, label, interval] : {std::tuple{"x", literal(samples.axes[0]), x},
                                              {"y", literal(samples.axes[1]), y},
                                              {"cb", literal("u"), range}}) {
    script += fmt::format("set {0}range [{1:.17e}:{2:.17e}]\nset {0}label {3} norotate\nset format {0} {4}\n",
                          axis, interval.low, interval.high, label, tic_format(interval));
  }
  if (samples.cuts) {
    script += "$edges << END\n";
    for (const EdgePoint& point : samples.cuts->edges)
      script += fmt::format("{:.8g} {:.8g}\n", point.at.x, point.at.y);
    script += "END\n";
  }
  // A short side has room for the labels of its ends only.
  if (width < 300) script += fmt::format("set xtics ({:.17e}, {:.17e})\n", x.low, x.high);
  if (height < 160) script += fmt::format("set ytics ({:.17e}, {:.17e})\n", y.low, y.high);
  script += fmt::format("set label {} at screen 0.5,{} center\n",
                        heading(report, title, stretched ? " (not to scale)" : ""), 1 - 28.0 / figure.height);
  script += fmt::format(
      "plot {} binary array=({},{}) format='%float64' dx={:.17e} dy={:.17e} origin=({:.17e},{:.17e}) with "
      "image",
      pixel_file, width, height, dx, dy, x.low + dx / 2, y.low + dy / 2);
  if (!contours.empty()) script += ", $contours with vectors nohead linecolor rgb 'white' linewidth 0.8";
  if (samples.cuts && !samples.cuts->edges.empty())
    script += ", $edges with points pointtype 7 pointsize 0.25 linecolor rgb 'black'";
  return figure;
}

}  // namespace

Figure solution_figure(const Samples& samples, const Report& report, std::string_view title) {
  return samples.y.empty() ? line_figure(samples, report, title)
                           : plane_figure(in_the_plane(samples), report, title);
}

}  // namespace ellix::detail
