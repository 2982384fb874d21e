// ellix._core: the public C++ API, in the few calls that the package needs.
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <ellix/petsc.hpp>
#include <numeric>

#include "guest.hpp"

namespace ellix::python {
namespace {

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Ends = std::array<double, 2>;

std::span<const double> span_of(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

Array copy_of(std::span<const double> values) { return Array(std::ssize(values), values.data()); }

Array view_of(std::span<const double> values, const py::object& owner) {
  Array view(std::ssize(values), values.data(), owner);
  view.attr("flags").attr("writeable") = false;
  return view;
}

std::vector<Point> points_of(const Array& x, const Array& y) {
  std::vector<Point> points(span_of(x).size());
  std::ranges::transform(span_of(x), span_of(y), points.begin(), [](double a, double b) {
    return Point{a, b};
  });
  return points;
}

/// A problem file, and the communicator that read it.
struct Posed {
  ProblemFile file;
  MPI_Comm comm;

  [[nodiscard]] Options options() const { return interruptible(file.options, comm); }
};

/// Python's function takes two flat arrays, and returns one of the same size.
Field function_field(const py::function& function, const Ends& x, const std::optional<Ends>& y,
                     const std::string& description) {
  auto batch = [own = held(function)](auto xs, auto ys, auto values) {
    in_interpreter([&] {
      std::ranges::copy(span_of(Array((*own)(copy_of(xs), copy_of(ys)))).first(values.size()),
                        values.begin());
    });
  };
  return in_library([&] {
    return Field::batched(batch, {x[0], x[1]}, y ? std::optional(Interval{(*y)[0], (*y)[1]}) : std::nullopt,
                          description);
  });
}

Posed parse(const std::string& source, bool is_path, const std::vector<std::string>& overrides,
            const std::map<std::string, py::function>& makers, std::optional<int> handle) {
  Bindings bindings;
  for (const auto& maker : makers) {
    bindings[maker.first] = [&make = maker.second](const Interval& x, const std::optional<Interval>& y) {
      Field field;
      in_interpreter([&] {
        field =
            make(Ends{x.low, x.high}, y ? std::optional(Ends{y->low, y->high}) : std::nullopt).cast<Field>();
      });
      return field;
    };
  }
  return in_library([&] {
    MPI_Comm comm = communicator(handle);
    return Posed{is_path ? read_problem(comm, source, overrides, bindings)
                         : parse_problem(comm, source, overrides, bindings),
                 comm};
  });
}

/// As JSON, with any failure on the way.
std::string rows_of(Study study, const Posed& posed, const std::optional<std::string>& output) {
  if (output) study.rows = write_study(posed.comm, study, *output, posed.file.origin);
  return study.failure ? to_json(study.rows, *study.failure) : to_json(study.rows);
}

void add_fields(py::module_& module) {
  py::class_<Field>(module, "Field")
      .def_static("of_function", &function_field)
      // The array is borrowed, so the package keeps it for as long as the problem.
      .def_static("of_array", [](const Array& x, const Array& y, const Array& values, bool on_cells) {
        return (on_cells ? Field::on_cells : Field::at_nodes)(span_of(x), span_of(y), span_of(values));
      });
}

void add_problem(py::module_& module) {
  py::class_<Origin>(module, "Origin").def(py::init());
  py::class_<Posed>(module, "Problem")
      .def(py::init(&parse))
      .def_property_readonly("fields", [](const Posed& posed) { return posed.file.fields; })
      .def_property_readonly("origin", [](const Posed& posed) { return posed.file.origin; })
      .def_property_readonly("names", [](const Posed& posed) { return posed.file.names; })
      .def_property_readonly("plane", [](const Posed& posed) { return posed.file.problem.y.has_value(); })
      .def_property_readonly(
          "mesh",
          [](const Posed& posed) {
            const auto keys = [](const Mesh& m) {
              return std::tuple(
                  m.cells, m.kind.value_or(Mesh::Kind::uniform) != Mesh::Kind::uniform || !m.breaks.empty(),
                  m.eps, m.lambda, m.mu, m.nodes, m.breaks);
            };
            return std::pair(keys(posed.file.options.x), keys(posed.file.options.y));
          })
      .def("solve",
           [](const Posed& posed, const Array& x, const Array& y) {
             const std::vector<Point> probes = points_of(x, y);
             return in_library(
                 [&] { return guarded(solve(posed.comm, posed.file.problem, posed.options(), probes)); });
           })
      .def("converge",
           [](const Posed& posed, const std::vector<std::array<Index, 2>>& cells, const Array& x,
              const Array& y, const std::optional<std::string>& output) {
             const std::vector<Point> probes = points_of(x, y);
             std::vector<Cells> meshes(cells.size());
             std::ranges::transform(cells, meshes.begin(), [](const auto& pair) {
               return Cells{pair[0], pair[1]};
             });
             return in_library([&] {
               Options options = posed.options();
               options.tol.reset();
               return rows_of(converge(posed.comm, posed.file.problem, options, meshes, probes), posed,
                              output);
             });
           })
      .def("sweep", [](const Posed& first, const py::function& posed_at, const std::string& name,
                       const std::vector<double>& values, const Array& x, const Array& y,
                       const std::optional<std::string>& output) {
        const std::vector<Point> probes = points_of(x, y);
        const Options options = first.options();
        const auto problem_at = [&](double value) {
          ProblemFile file;
          in_interpreter([&] { file = posed_at(value).cast<const Posed&>().file; });
          file.options.progress = options.progress;
          return file;
        };
        return in_library(
            [&] { return rows_of(sweep(first.comm, problem_at, name, values, probes), first, output); });
      });
}

void add_solution(py::module_& module) {
  const auto view = [](auto part) {
    return [part](const py::object& self) { return view_of((self.cast<const Solution&>().*part)(), self); };
  };
  py::class_<Solution, std::shared_ptr<Solution>>(module, "Solution")
      .def_static("read",
                  [](const std::string& path, std::optional<int> handle) {
                    return in_library([&] { return guarded(read_solution(communicator(handle), path)); });
                  })
      .def("x", view(&Solution::x))
      .def("y", view(&Solution::y))
      .def("values", view(&Solution::values))
      .def("rows", [](const Solution& u) { return std::pair(u.rows().begin, u.rows().end); })
      .def("names", &Solution::names)
      .def("axes", &Solution::axes)
      .def("curvilinear",
           [](const Solution& u) {
             return u.coordinates() == Coordinates::polar       ? "polar"
                    : u.coordinates() == Coordinates::spherical ? "spherical"
                                                                : "";
           })
      .def("report", [](const Solution& u) { return to_json(u.report()); })
      .def("warnings", [](const Solution& u) { return u.report().warnings; })
      .def("unknown",
           [](const Solution& u, const std::string& name) {
             return in_library([&] { return guarded(u.unknown(name)); });
           })
      .def("ranks", &Solution::ranks)
      .def("gathered", [](const Solution& u) { return copy_of(in_library([&] { return u.gathered(); })); })
      .def("at",
           [](const Solution& u, const Array& x, const Array& y) {
             const std::vector<Point> points = points_of(x, y);
             return copy_of(in_library([&] { return u(points); }));
           })
      .def("gradient",
           [](const Solution& u, const Array& x, const Array& y) {
             const std::vector<Point> points = points_of(x, y);
             std::vector<double> pairs;
             for (const Point& slope : in_library([&] { return u.gradient(points); }))
               pairs.insert(pairs.end(), {slope.x, slope.y});
             return copy_of(pairs);
           })
      .def("write", [](const Solution& u, const std::string& path, const Origin* origin) {
        in_library([&] { return u.write(path, origin != nullptr ? *origin : Origin{}); });
      });
}

/// This rank's rows, compressed, and the number of columns.
std::tuple<std::vector<double>, std::vector<Index>, std::vector<Index>, Index> rows_of_matrix(
    Solver& solver) {
  const auto check = [](PetscErrorCode code) {
    if (code != 0) throw Error(1, "PETSc could not give the rows of the matrix");
  };
  Mat matrix = petsc_matrix(solver);
  PetscInt first = 0;
  PetscInt end = 0;
  PetscInt width = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  check(MatGetSize(matrix, nullptr, &width));
  std::vector<double> values;
  std::vector<Index> columns;
  std::vector<Index> starts{0};
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* where = nullptr;
    const double* entries = nullptr;
    check(MatGetRow(matrix, row, &count, &where, &entries));
    columns.insert(columns.end(), where, where + count);
    values.insert(values.end(), entries, entries + count);
    starts.push_back(std::ssize(values));
    check(MatRestoreRow(matrix, row, &count, &where, &entries));
  }
  return {std::move(values), std::move(columns), std::move(starts), width};
}

void add_solver(py::module_& module) {
  py::class_<Solver, std::shared_ptr<Solver>>(module, "Solver")
      .def(py::init([](const Posed& posed) {
        return in_library([&] { return guarded(Solver(posed.comm, posed.file.problem, posed.options())); });
      }))
      .def("x", [](const Solver& solver) { return copy_of(solver.x()); })
      .def("y", [](const Solver& solver) { return copy_of(solver.y()); })
      .def("set_data",
           [](Solver& solver, const Posed& posed) {
             in_library([&] {
               solver.set_data(posed.file.problem);
               return true;
             });
           })
      .def("solve", [](Solver& solver) { return in_library([&] { return guarded(solver.solve()); }); })
      .def("matrix",
           [](Solver& solver) {
             const auto [values, columns, starts, width] = in_library([&] { return rows_of_matrix(solver); });
             return py::make_tuple(copy_of(values), py::array_t<Index>(std::ssize(columns), columns.data()),
                                   py::array_t<Index>(std::ssize(starts), starts.data()), width);
           })
      .def("right_side", [](Solver& solver) {
        return copy_of(in_library([&] {
          Vec b = petsc_right_side(solver);
          PetscInt size = 0;
          const double* values = nullptr;
          if (VecGetLocalSize(b, &size) != 0 || VecGetArrayRead(b, &values) != 0)
            throw Error(1, "PETSc could not give the right side");
          std::vector<double> copy(values, values + size);
          static_cast<void>(VecRestoreArrayRead(b, &values));
          return copy;
        }));
      });
}

}  // namespace
}  // namespace ellix::python

PYBIND11_MODULE(_core, module) {  // NOLINT: the macro is pybind11's.
  using namespace ellix::python;
  pybind11::register_exception_translator(&translate);
  module.attr("version") = std::string(ellix::version());
  add_fields(module);
  add_problem(module);
  add_solution(module);
  add_solver(module);
}
