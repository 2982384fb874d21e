#include "ellix/solution.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>
#include "ellix/error.hpp"
#include "io/result_file.hpp"
#include "io/result_reader.hpp"
#include "solution/interpolate.hpp"

namespace ellix {

Solution::Solution(detail::NodalSolution&& nodal)
    : nodal_(std::make_shared<const detail::NodalSolution>(std::move(nodal))), report_(nodal_->report) {}

std::span<const double> Solution::x() const noexcept { return nodal_->grid.x.nodes; }

std::span<const double> Solution::y() const noexcept {
  return nodal_->grid.y ? std::span(nodal_->grid.y->nodes) : std::span<const double>();
}

IndexRange Solution::rows() const noexcept {
  return nodal_->grid.y ? nodal_->slabs.of(nodal_->comm.rank()) : IndexRange{0, 1};
}

std::span<const double> Solution::values() const noexcept { return nodal_->u; }

double Solution::operator()(double x, double y) const {
  const Point point{x, y};
  return (*this)(std::span(&point, 1)).front();
}

std::vector<double> Solution::operator()(std::span<const Point> points) const {
  return detail::values_at(*nodal_, points);
}

Point Solution::gradient(double x, double y) const {
  const Point point{x, y};
  return detail::gradients_at(*nodal_, std::span(&point, 1)).front();
}

std::vector<Point> Solution::gradient(std::span<const Point> points) const {
  return detail::gradients_at(*nodal_, points);
}

const std::array<std::string, 2>& Solution::axes() const noexcept { return nodal_->axes; }

Coordinates Solution::coordinates() const noexcept { return nodal_->coordinates; }

int Solution::ranks() const noexcept { return nodal_->comm.size(); }

std::vector<double> Solution::gathered() const {
  return nodal_->grid.y ? nodal_->comm.gather(nodal_->u) : std::vector(nodal_->u.begin(), nodal_->u.end());
}

std::vector<std::string> Solution::names() const {
  std::vector<std::string> all;
  all.reserve(nodal_->profiles.size());
  for (const detail::Profile& profile : nodal_->profiles) all.push_back(profile.name);
  return all;
}

Solution Solution::unknown(std::string_view name) const {
  const auto profile = std::ranges::find(nodal_->profiles, name, &detail::Profile::name);
  if (profile == nodal_->profiles.end())
    throw InputError(
        fmt::format("the solution has no unknown '{}'; it has [{}]", name, fmt::join(names(), ", ")));
  const auto values = std::make_shared<std::vector<double>>(profile->values);
  return Solution({.comm = nodal_->comm,
                   .grid = nodal_->grid,
                   .u = *values,
                   .storage = values,
                   .order = nodal_->order,
                   .report = report_,
                   .coordinates = nodal_->coordinates,
                   .axes = nodal_->axes});
}

Report Solution::write(const std::filesystem::path& path, const Origin& origin) const {
  return detail::write_result(nodal_->comm, path, {.solution = nodal_.get(), .rows = {report_}}, origin)
      .back();
}

Solution read_solution(MPI_Comm comm, const std::filesystem::path& path) {
  return Solution(detail::read_nodal_solution(detail::Comm(comm), path));
}

}  // namespace ellix
