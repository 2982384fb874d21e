// The first rank lays the file out with HDF5, and all ranks then write their slabs of /u side by side.
// They do so without MPI-IO: on a full disk, Open MPI 4.1's collective write prints a message of its own and
// returns success, whereas a plain write gives the cause, which all ranks can agree on.
// On NFS, clients that share a page can overwrite each other's bytes with stale ones. So the file has its
// full size before a slab is written, each rank locks its bytes, and HDF5 has the file closed in the
// meantime.
#include "io/result_file.hpp"

#include <fcntl.h>

#include <array>
#include <numeric>
#include <optional>

#include "ellix/output.hpp"
#include "io/pending_file.hpp"
#include "io/study_table.hpp"
#include "io/xdmf.hpp"
#include "parallel/hdf5_file.hpp"
#include "problem/coordinates.hpp"
#include "solution/cut_domain.hpp"

namespace ellix::detail {
namespace {

namespace fs = std::filesystem;

constexpr Index value_bytes = sizeof(double);

/// What the first rank tells the others.
struct Layout {
  std::string temporary{};
  Index offset_of_u = 0;
  bool replaces = false;
};

void broadcast(const Comm& comm, Layout& layout) {
  std::array<Index, 3> numbers{std::ssize(layout.temporary), layout.offset_of_u, layout.replaces ? 1 : 0};
  check_mpi(MPI_Bcast(numbers.data(), 3, MPI_INT64_T, 0, comm.get()));
  layout.temporary.resize(static_cast<std::size_t>(numbers[0]));
  layout.offset_of_u = numbers[1];
  layout.replaces = numbers[2] != 0;
  check_mpi(MPI_Bcast(layout.temporary.data(), static_cast<int>(numbers[0]), MPI_CHAR, 0, comm.get()));
}

std::string json_of(const ResultContent& content) {
  return content.is_study ? to_json(content.rows) : to_json(content.rows.back());
}

/// A little more than the file will take.
Index size_bound(const ResultContent& content, const Origin& origin) {
  Index text = std::ssize(origin.text) + std::ssize(origin.title) + std::ssize(json_of(content));
  for (const std::string& override : origin.overrides) text += std::ssize(override) + 64;
  Index values = 0;
  if (const NodalSolution* solution = content.solution) {
    const Grid& grid = solution->grid;
    const Index nx = std::ssize(grid.x.nodes);
    const Index ny = grid.y ? std::ssize(grid.y->nodes) : 1;
    values = nx * ny + nx + ny + std::ssize(grid.x.breaks) + (grid.y ? std::ssize(grid.y->breaks) : 0) +
             std::ssize(solution->u_x) + std::ssize(solution->u_xx) + std::ssize(solution->error);
    for (const Profile& profile : solution->profiles) values += std::ssize(profile.values) + 512;
    if (solution->cuts) values += 3 * std::ssize(solution->cuts->edges);
  }
  return values * value_bytes + 2 * text + (Index{1} << 16);
}

void add_axis(const Hdf5File& file, const std::string& name, const Axis& axis) {
  file.add_array("/" + name, axis.nodes);
  if (axis.breaks.empty()) return;
  // A group of its own keeps arrays without a coordinate out of the way of netCDF readers.
  if (!file.has("/breaks")) file.add_group("/breaks");
  std::vector<double> positions;
  for (const Index node : axis.breaks) positions.push_back(axis.nodes.data()[node]);
  file.add_array("/breaks/" + name, positions);
}

void add_edges(const Hdf5File& file, const std::vector<EdgePoint>& edges) {
  file.add_group("/edges");
  std::array<std::vector<double>, 3> columns;
  for (const auto& [at, u] : edges) {
    columns[0].push_back(at.x);
    columns[1].push_back(at.y);
    columns[2].push_back(u);
  }
  for (std::size_t k = 0; k < columns.size(); ++k)
    file.add_array(std::string("/edges/") + "xyu"[k], columns[k]);
}

void add_profiles(const Hdf5File& file, const std::vector<Profile>& profiles) {
  file.add_group("/unknowns");
  std::string names;
  for (const Profile& profile : profiles) {
    const std::string path = "/unknowns/" + profile.name;
    file.add_array(path, profile.values);
    file.attach_scale(path, "/x", 0);
    file.set(path.c_str(), "derivative", profile.derivative);
    names += (names.empty() ? "" : " ") + profile.name;
  }
  file.set("/unknowns", "names", names);
}

/// Returns the offset of /u in 2D, where its values are still to come.
Index add_solution(const Hdf5File& file, const NodalSolution& solution) {
  const Grid& grid = solution.grid;
  add_axis(file, "x", grid.x);
  Index offset = 0;
  if (grid.y) {
    add_axis(file, "y", *grid.y);
    offset =
        file.add_empty_array("/u", std::array<Index, 2>{std::ssize(grid.y->nodes), std::ssize(grid.x.nodes)});
    file.attach_scale("/u", "/y", 0);
    file.attach_scale("/u", "/x", 1);
  } else {
    const std::array<std::pair<const char*, std::span<const double>>, 4> fields{
        {{"/u", solution.u}, {"/u_x", solution.u_x}, {"/u_xx", solution.u_xx}, {"/error", solution.error}}};
    for (const auto& [name, values] : fields) {
      if (values.empty()) continue;
      file.add_array(name, values);
      file.attach_scale(name, "/x", 0);
    }
  }
  file.set("/u", "order", solution.order);
  file.set("/", "coordinate_system",
           std::string(coordinate_names.at(static_cast<std::size_t>(solution.coordinates))));
  file.set("/x", "long_name", solution.axes[0]);
  if (grid.y) file.set("/y", "long_name", solution.axes[1]);
  if (!solution.profiles.empty()) add_profiles(file, solution.profiles);
  if (solution.cuts) add_edges(file, solution.cuts->edges);
  return offset;
}

void add_study(const Hdf5File& file, std::span<const Report> rows) {
  file.add_group("/study");
  std::vector<double> numbers(rows.size());
  std::iota(numbers.begin(), numbers.end(), 0.0);
  file.add_array("/study/row", numbers);
  for (const StudyColumn& column : study_table(rows)) {
    file.add_array("/study/" + column.name, column.values);
    file.attach_scale("/study/" + column.name, "/study/row", 0);
  }
}

/// The first rank's part of the work.
class Draft {
public:
  Draft(const fs::path& path, const ResultContent& content, const Origin& origin)
      : path_(path), pending_(path), bytes_(size_bound(content, origin)) {
    Hdf5File file = open(Hdf5File::Mode::create);
    file.set("/", "format_version", result_format_version);
    file.set("/", "ellix_version", std::string(version()));
    file.set("/", "title", origin.title);
    file.set("/", "problem", origin.text);
    file.set("/", "overrides", origin.overrides);
    if (content.is_study) add_study(file, content.rows);
    if (content.solution != nullptr) offset_of_u_ = add_solution(file, *content.solution);
    file.close();
    if (content.solution != nullptr && content.solution->grid.y)
      description_.emplace(xdmf_beside(path)).append(xdmf_text(path, content.solution->grid));
  }

  [[nodiscard]] Layout layout() const { return {pending_.temporary(), offset_of_u_, pending_.replaces()}; }

  void commit(const std::string& report) {
    Hdf5File file = open(Hdf5File::Mode::update);
    file.set("/", "report", report);
    file.close();
    pending_.commit();
    if (description_) {
      description_->commit();
    } else {
      remove_stale_xdmf(path_);
    }
  }

private:
  /// HDF5 recovers badly from a full disk, so the room is tried first, and claimed again once HDF5 has
  /// truncated the file.
  [[nodiscard]] Hdf5File open(Hdf5File::Mode mode) const {
    pending_.descriptor().reserve(bytes_);
    Hdf5File file(pending_.temporary(), mode, "cannot write " + path_.string());
    pending_.descriptor().reserve(bytes_);
    return file;
  }

  QuietHdf5 quiet_;
  fs::path path_;
  PendingFile pending_;
  std::optional<PendingFile> description_;
  Index bytes_;
  Index offset_of_u_ = 0;
};

void write_slab(const NodalSolution& solution, const Layout& layout, const fs::path& path) {
  if (solution.u.empty()) return;
  const std::string action = "cannot write " + path.string();
  Descriptor file(open(layout.temporary.c_str(), O_WRONLY | O_CLOEXEC), action);
  const Index first = solution.slabs.of(solution.comm.rank()).begin * std::ssize(solution.grid.x.nodes);
  const Index offset = layout.offset_of_u + first * value_bytes;
  file.lock({offset, offset + std::ssize(solution.u) * value_bytes});
  file.write_at(offset, std::as_bytes(solution.u));
  if (layout.replaces) file.sync();
  file.close();
}

}  // namespace

void require_result_path(const fs::path& path, const Origin& origin) {
  require_writable(path, origin.inputs);
  if (xdmf_beside(path) == path)
    throw InputError("a result cannot be named .xdmf, as its description is; use .h5");
  require_writable(xdmf_beside(path), origin.inputs);
}

std::vector<Report> write_result(const Comm& comm, const fs::path& path, ResultContent content,
                                 const Origin& origin) {
  const double start = MPI_Wtime();
  Report& last = content.rows.back();
  last.output = path.string();
  std::optional<Draft> draft;
  Layout layout;
  comm.together([&] {
    if (comm.rank() != 0) return;
    require_result_path(path, origin);
    layout = draft.emplace(path, content, origin).layout();
  });
  broadcast(comm, layout);
  // Should the first rank be killed, the others can still clear up.
  const Unfinished unfinished(layout.temporary);
  if (content.solution != nullptr && content.solution->grid.y) {
    comm.together([&] { write_slab(*content.solution, layout, path); });
  }
  const double seconds = comm.max(MPI_Wtime() - start);
  last.seconds.total += seconds - last.seconds.write;
  last.seconds.write = seconds;
  comm.together([&] {
    if (draft) draft->commit(json_of(content));
  });
  return std::move(content.rows);
}

}  // namespace ellix::detail
