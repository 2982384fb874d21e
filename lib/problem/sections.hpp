/// Reading each section of a problem file. Nothing here is collective.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "ellix/problem_file.hpp"
#include "formula/scope.hpp"
#include "problem/array.hpp"
#include "problem/formula_field.hpp"
#include "problem/setting.hpp"

namespace ellix::detail {

inline constexpr std::size_t largest_problem_file = std::size_t{1} << 20U;

/// What the sections share.
struct Reading {
  std::shared_ptr<formula::Scope> scope{};
  /// What paths are relative to.
  std::filesystem::path folder{};
  std::vector<std::filesystem::path> inputs{};
  std::shared_ptr<const DefinitionSources> definitions{};

  [[nodiscard]] double number(const Setting& setting) const;
  [[nodiscard]] std::vector<double> numbers(const Setting& setting) const;
  [[nodiscard]] Field field(const formula::Expr& expression, std::string role,
                            const formula::Source& source) const;
  /// The array that a table's `file`, `dataset` and `header` name. The file is added to `inputs`.
  [[nodiscard]] std::shared_ptr<const Array> array(const Setting& table, const Setting& file,
                                                   const std::string& name);
};

[[nodiscard]] Equation read_equation(const Reading& reading, const formula::Source& source);
[[nodiscard]] Boundary read_boundary(const Reading& reading, const Setting& table, const Problem& problem);
[[nodiscard]] Field read_data(Reading& reading, const Setting& entry, const Problem& problem);
void read_mesh(Reading& reading, const Setting& table, Options& options);
void read_solver(const Reading& reading, const Setting& table, Options& options);

/// A whole problem file from its bytes. `path` is empty for text that is in no file.
/// @throws InputError, FileError
[[nodiscard]] ProblemFile interpret(std::string_view bytes, const std::filesystem::path& path,
                                    const std::vector<std::string>& overrides);

}  // namespace ellix::detail
