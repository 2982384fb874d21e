/// Reading each section of a problem file. Nothing here is collective.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "ellix/problem_file.hpp"
#include "formula/linear_form.hpp"
#include "formula/scope.hpp"
#include "problem/data/data_file.hpp"
#include "problem/formula_field.hpp"
#include "problem/residuals.hpp"
#include "problem/setting.hpp"

namespace ellix::detail {

inline constexpr std::size_t largest_problem_file = std::size_t{1} << 20U;

/// An array of the problem. Its range is still to be found, by all ranks together.
struct NamedArray {
  std::string name{};
  Report::Array summary{};
  std::shared_ptr<const Array> values{};
};

/// What the sections share.
struct Reading {
  std::shared_ptr<formula::Scope> scope{};
  /// What paths are relative to.
  std::filesystem::path folder{};
  std::vector<std::filesystem::path> inputs{};
  std::shared_ptr<const DefinitionSources> definitions{};
  std::vector<NamedArray> arrays{};
  /// Edges are traced point by point, which is too slow for arrays that stay in their files.
  bool has_shapes = false;
  std::vector<std::string> warnings{};
  /// Whether a formula of a 2D problem was nonlinear, and whether all quasilinear forms are tangents.
  bool nonlinear = false;
  bool tangent = true;

  /// The terms of an equation or a condition. In 2D a nonlinear one gives those of its quasilinear form.
  [[nodiscard]] formula::LinearForm linear_form(const formula::Expr& residual, const formula::Source& source);

  [[nodiscard]] double number(const Setting& setting) const;
  [[nodiscard]] std::vector<double> numbers(const Setting& setting) const;
  [[nodiscard]] Field field(const formula::Expr& expression, std::string role,
                            const formula::Source& source) const;
  /// The file that a table names, read as its other keys say. It is added to `inputs`.
  [[nodiscard]] DataFile data_file(const Setting& table, const Setting& file, DataRequest request);
};

[[nodiscard]] Equation read_equation(Reading& reading, const formula::Source& source);
[[nodiscard]] Boundary read_boundary(Reading& reading, const Setting& table, const Problem& problem);
/// Whether a problem is 1D, and more than one linear equation of second order with a condition at each end.
[[nodiscard]] bool is_system(Reading& reading, const Setting& root, const Problem& problem);
[[nodiscard]] Residuals read_system(Reading& reading, const Setting& root, const Problem& problem);
[[nodiscard]] std::vector<formula::Expr> read_guesses(Reading& reading, const Setting& root);
/// What holds on the left or the right side.
[[nodiscard]] formula::Context context_at_end(const Problem& problem, bool high);
[[nodiscard]] Field read_data(Reading& reading, const Setting& entry, const Problem& problem);
/// Lays an array over the domain, or at the positions that it gives. `where` has its name and place.
[[nodiscard]] Field place_array(Reading& reading, DataFile data, const Setting& where,
                                const std::string& description, const Problem& problem);
/// A list of pairs, or the name of a file of them.
[[nodiscard]] std::vector<Point> read_points(Reading& reading, const Setting& table, const Setting& list);
[[nodiscard]] std::vector<Shape> read_shapes(Reading& reading, const Setting& table);
void read_mesh(Reading& reading, const Setting& table, Options& options);
void read_solver(const Reading& reading, const Setting& table, Options& options);

struct Interpretation {
  ProblemFile file{};
  std::vector<NamedArray> arrays{};
};

/// A whole problem file from its bytes. `path` is empty for text that is in no file.
/// @throws InputError, FileError
[[nodiscard]] Interpretation interpret(std::string_view bytes, const std::filesystem::path& path,
                                       const std::vector<std::string>& overrides,
                                       const Bindings& bindings = {});

}  // namespace ellix::detail
