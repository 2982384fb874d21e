#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "parallel/hdf5_file.hpp"
#include "solution/nodal_solution.hpp"

namespace ellix::detail {

/// A result file, checked as it opens, and read on one rank in parts. It needs no MPI.
class ResultReader {
public:
  /// @throws FileError if the file is missing, damaged, foreign or of a newer format.
  explicit ResultReader(const std::filesystem::path& path);

  [[nodiscard]] const std::string& title() const noexcept { return title_; }
  /// One report, or the rows of a study.
  [[nodiscard]] const std::vector<Report>& rows() const noexcept { return rows_; }
  [[nodiscard]] bool is_study() const { return file_.has("/study"); }
  [[nodiscard]] bool has_solution() const noexcept { return !grid_.x.nodes.empty(); }

  /// The rest needs a solution. The file does not keep the dual, so the faces are the cells' midpoints.
  [[nodiscard]] const Grid& grid() const noexcept { return grid_; }
  [[nodiscard]] int order() const noexcept { return order_; }
  /// Null without shapes.
  [[nodiscard]] std::shared_ptr<CutDomain> cuts() const;
  [[nodiscard]] Coordinates coordinates() const;
  [[nodiscard]] std::array<std::string, 2> axes() const;
  /// A block of a 2D solution.
  [[nodiscard]] std::vector<double> block(IndexRange rows, IndexRange columns) const;
  /// A field of a 1D solution, or nothing if it was not stored.
  [[nodiscard]] std::vector<double> line(const std::string& name) const;

  /// Empty unless the result is that of a system.
  [[nodiscard]] std::vector<Profile> profiles() const;

private:
  [[noreturn]] void refuse(const std::string& reason) const;
  [[nodiscard]] std::vector<double> whole(const std::string& name) const;
  [[nodiscard]] Axis read_axis(const std::string& name) const;

  std::filesystem::path path_;
  QuietHdf5 quiet_;
  Hdf5File file_;
  std::string title_;
  std::vector<Report> rows_;
  Grid grid_;
  int order_ = 2;
};

/// Each rank reads its own slab. Collective.
[[nodiscard]] NodalSolution read_nodal_solution(const Comm& comm, const std::filesystem::path& path);

}  // namespace ellix::detail
