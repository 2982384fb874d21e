#include "problem/sections.hpp"

#include <utility>

#include "ellix/error.hpp"
#include "formula/spelling.hpp"
#include "problem/coordinates.hpp"
#include "problem/text.hpp"
#include "problem/validate.hpp"

namespace ellix::detail {
namespace {

using formula::Source;

/// TOML lets digits be grouped, as in 1_000_000.
Source without_digit_groups(Source source) {
  if (source.text.find_first_not_of("0123456789_+-.eE") == std::string::npos &&
      source.text.find_first_of("eE_") > 0) {
    std::erase(source.text, '_');
  }
  return source;
}

const Setting& required(const Setting& table, std::string_view key, std::string_view example) {
  const Setting* setting = table.find(key);
  if (setting == nullptr)
    table.key.fail("'" + std::string(key) + "' is missing; write, for example, " + std::string(example));
  return *setting;
}

Interval read_interval(const Reading& reading, const Setting& setting) {
  const std::vector<double> ends = reading.numbers(setting);
  if (ends.size() != 2) {
    setting.key.fail(std::string("an axis has two ends, as in [0, 1]") +
                     (ends.size() > 2 ? "; write decimals with a point, not a comma" : ""));
  }
  if (ends[0] >= ends[1]) setting.key.fail("the domain is empty: its first end must be below its second");
  return {ends[0], ends[1]};
}

/// Turns the fence of a block that was pasted from Markdown into comments.
std::shared_ptr<const formula::Document> without_fence(
    const std::shared_ptr<const formula::Document>& document) {
  auto copy = std::make_shared<formula::Document>(*document);
  std::string& text = copy->text;
  for (std::size_t at = 0; (at = text.find_first_not_of(" \t\n", at)) != std::string::npos;
       at = text.find('\n', at)) {
    if (text.compare(at, 3, "```") == 0 || text.compare(at, 3, "~~~") == 0) text[at] = '#';
  }
  return copy;
}

/// The horizontal axis, and the vertical one or null. x and y keep their places in any order.
std::array<const Setting*, 2> axes_of(const Setting& domain) {
  domain.require_table();
  const std::vector<Setting>& axes = domain.children;
  if (axes.size() > 2)
    axes[2].key.fail("unknown key '" + axes[2].key.text + "': a domain has one axis or two");
  if (axes.empty() || (axes.size() == 1 && domain.find("y") != nullptr))
    static_cast<void>(required(domain, "x", "x = [0, 1]"));
  if (axes.size() == 1) return {axes.data(), nullptr};
  const bool swapped = domain.find("y") == &axes[0] && domain.find("x") == &axes[1];
  return {&axes[swapped ? 1 : 0], &axes[swapped ? 0 : 1]};
}

formula::Vocabulary read_vocabulary(const Setting& root, const std::array<const Setting*, 2>& axes,
                                    Problem& problem) {
  formula::Vocabulary words;
  const Setting* coordinates = root.find("coordinates");
  for (std::size_t k = 0; k < 2 && axes[k] != nullptr; ++k) {
    const std::string name = formula::normal_name(axes[k]->key.text);
    if (name.empty() || axes[k]->kind != Setting::Kind::list)
      axes[k]->key.fail("an axis has a name and two ends, as in x = [0, 1]");
    problem.axes[k] = words.axes[k] = name == "X" || name == "Y" ? formula::lower_case(name) : name;
    for (const char* curved : {"r", "rho", "theta", "phi"})
      words.ambiguous = words.ambiguous || (coordinates == nullptr && formula::spelt_out(name) == curved);
  }
  if (words.axes[0] == words.axes[1]) axes[1]->key.fail("this key is given twice");
  if (coordinates != nullptr)
    problem.coordinates =
        static_cast<Coordinates>(coordinates->choice({coordinate_names.begin(), coordinate_names.end()}));
  set_metric(words, problem.coordinates);
  if (const Setting* unknown = root.find("unknown")) {
    words.unknowns = {formula::normal_name(unknown->text().text)};
    const std::string& name = words.unknowns[0];
    if (name.empty() || name == words.axes[0] || name == words.axes[1])
      unknown->fail("the unknown needs a name of its own, such as T");
  }
  return words;
}

/// Fills the scope, and the problem's domain, which its constants may give and its arrays span.
void read_names(Reading& reading, const Setting& root, Problem& problem) {
  const auto axes = axes_of(required(root, "domain", "[domain] and below it x = [0, 1]"));
  reading.scope = std::make_shared<formula::Scope>(read_vocabulary(root, axes, problem));
  formula::Scope& scope = *reading.scope;
  if (const Setting* definitions = root.find("define")) {
    definitions->require_table();
    for (const Setting& entry : definitions->children) {
      if (entry.key.text == "equation" || entry.key.text == "exact")
        entry.key.fail("this key belongs above the first [table]");
      scope.define(entry.key, without_digit_groups(entry.text()));
    }
  }
  if (const Setting* exact = root.find("exact")) scope.define_exact(exact->text());

  problem.x = read_interval(reading, *axes[0]);
  if (axes[1] != nullptr) problem.y = read_interval(reading, *axes[1]);
  scope.set_domain({problem.x, problem.y.value_or(Interval{})});

  if (const Setting* data = root.find("data")) {
    data->require_table();
    for (const Setting& entry : data->children)
      scope.define(entry.key, entry.key, expression_of(read_data(reading, entry, problem)));
  }
  scope.check_definitions();
  auto sources = std::make_shared<DefinitionSources>();
  for (const formula::Definition& definition : scope.definitions())
    sources->emplace(definition.value, definition.source);
  reading.definitions = std::move(sources);
}

}  // namespace

double Reading::number(const Setting& setting) const {
  return scope->constant(without_digit_groups(setting.text()));
}

std::vector<double> Reading::numbers(const Setting& setting) const {
  if (setting.kind != Setting::Kind::list) return {number(setting)};
  std::vector<double> values;
  values.reserve(setting.children.size());
  for (const Setting& item : setting.children) values.push_back(number(item));
  return values;
}

Field Reading::field(const formula::Expr& expression, std::string role, const Source& source) const {
  return formula_field(expression, {std::move(role), source, definitions});
}

Interpretation interpret(std::string_view bytes, const std::filesystem::path& path,
                         const std::vector<std::string>& overrides) {
  const std::string name = path.empty() ? "problem" : path.string();
  if (bytes.size() > largest_problem_file) {
    throw InputError(name +
                     " is too large: a problem file may have at most 1 MiB. Put arrays in files of their "
                     "own, under [data]");
  }
  const auto document =
      std::make_shared<const formula::Document>(formula::Document{name, decode_text(bytes, name)});
  Setting root = parse_toml(without_fence(document));
  apply_overrides(root, overrides);
  root.allow_only({"title", "equation", "exact", "unknown", "define", "data", "domain", "boundary", "mesh",
                   "solver", "coordinates", "shapes"});

  ProblemFile file;
  const Setting* shapes = root.find("shapes");
  Reading reading{.folder = path.parent_path(), .has_shapes = shapes != nullptr};
  if (!path.empty()) reading.inputs.push_back(path);
  read_names(reading, root, file.problem);
  if (const Setting* exact = root.find("exact"))
    file.problem.exact = reading.field(reading.scope->exact(), "the exact solution", exact->text());
  const Setting* boundary = root.find("boundary");
  if (const Setting* mesh = root.find("mesh")) read_mesh(reading, *mesh, file.options);
  if (const Setting* solver = root.find("solver")) read_solver(reading, *solver, file.options);
  if (shapes != nullptr) file.problem.shapes = read_shapes(reading, *shapes);
  if (boundary != nullptr || shapes != nullptr)
    file.problem.boundary = read_boundary(reading, boundary != nullptr ? *boundary : Setting{}, file.problem);
  file.problem.equation =
      read_equation(reading, required(root, "equation", "equation = \"-laplace(u) = 1\"").text());
  if (boundary == nullptr && shapes == nullptr)
    root.key.fail(
        "the boundary conditions are missing; write, for example, [boundary] and below it all = \"u = 0\"");
  try {
    validate(file.problem);
  } catch (const InputError& error) {
    throw InputError(name + ": " + error.what());
  }

  const Setting* title = root.find("title");
  file.origin = {title != nullptr ? title->text().text : "", document->text, overrides,
                 std::move(reading.inputs)};
  file.constant = [scope = reading.scope](std::string_view text) {
    return scope->constant(Source::alone("command line", text));
  };
  file.problem.notes.warnings = std::move(reading.warnings);
  return {std::move(file), std::move(reading.arrays)};
}

}  // namespace ellix::detail
