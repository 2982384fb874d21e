#include "problem/sections.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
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

std::optional<double> infinity_in(const Setting& setting) {
  std::string word = formula::lower_case(formula::trimmed(setting.text().text));
  const double sign = word.starts_with('-') ? -1 : 1;
  if (word.starts_with('-') || word.starts_with('+')) word.erase(0, 1);
  return word == "inf" || word == "infinity" || word == "∞" ? std::optional(sign * HUGE_VAL) : std::nullopt;
}

Interval read_interval(const Reading& reading, const Setting& setting) {
  std::vector<double> ends;
  for (const Setting& item : setting.items()) {
    const std::optional<double> infinite = infinity_in(item);
    if (infinite && reading.scope->plane()) item.fail("a 2D domain must be finite");
    ends.push_back(infinite ? *infinite : reading.number(item));
  }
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
  std::vector<std::string> taken(words.axes.begin(), words.axes.end());
  const auto own_name = [&](const Source& typed) {
    std::string name = formula::normal_name(typed.text);
    if (name.empty() || std::ranges::find(taken, name) != taken.end())
      typed.fail("the unknown needs a name of its own, such as T");
    taken.push_back(name);
    return name;
  };
  const Setting* unknowns = root.find("unknowns");
  if (unknowns != nullptr && root.find("unknown") != nullptr)
    unknowns->key.fail("give 'unknown' or 'unknowns', not both");
  if (unknowns == nullptr) unknowns = root.find("unknown");
  if (unknowns != nullptr) {
    words.unknowns.clear();
    for (const Setting& item : unknowns->items()) words.unknowns.push_back(own_name(item.text()));
    if (words.unknowns.empty()) unknowns->key.fail("the list of unknowns is empty");
    if (words.unknowns.size() > 1 && axes[1] != nullptr)
      unknowns->key.fail("a system needs a 1D domain; in 2D there is one unknown");
  } else {
    taken.emplace_back("u");
  }
  if (const Setting* parameters = root.find("parameters")) {
    parameters->require_table();
    if (axes[1] != nullptr)
      parameters->key.fail("unknown parameters need a 1D domain; known ones go in [define]");
    for (const Setting& entry : parameters->children) words.parameters.push_back(own_name(entry.key));
  }
  return words;
}

/// Fills the scope, and the problem's domain, which its constants may give and its arrays span.
void read_names(Reading& reading, const Setting& root, const Bindings& bindings, ProblemFile& file) {
  Problem& problem = file.problem;
  const auto axes = axes_of(required(root, "domain", "[domain] and below it x = [0, 1]"));
  reading.scope = std::make_shared<formula::Scope>(read_vocabulary(root, axes, problem));
  formula::Scope& scope = *reading.scope;
  if (const Setting* definitions = root.find("define")) {
    definitions->require_table();
    for (const Setting& entry : definitions->children) {
      if (entry.key.text == "equation" || entry.key.text == "exact")
        entry.key.fail("this key belongs above the first [table]");
      if (!bindings.contains(entry.key.text)) scope.define(entry.key, without_digit_groups(entry.text()));
    }
  }
  if (const Setting* exact = root.find("exact")) scope.define_exact(exact->text());

  problem.x = read_interval(reading, *axes[0]);
  if (axes[1] != nullptr) problem.y = read_interval(reading, *axes[1]);
  scope.set_domain({finite_part(problem.x), problem.y.value_or(Interval{})});

  if (const Setting* data = root.find("data")) {
    data->require_table();
    if (std::isinf(problem.x.high - problem.x.low))
      data->key.fail("an array cannot cover an infinite interval");
    for (const Setting& entry : data->children) {
      if (!bindings.contains(entry.key.text))
        scope.define(entry.key, entry.key,
                     expression_of(file.fields[entry.key.text] = read_data(reading, entry, problem)));
    }
  }
  for (const auto& [name, field_on] : bindings) {
    const Source source = Source::alone("define", name);
    scope.define(source, source, expression_of(file.fields[name] = field_on(problem.x, problem.y)));
  }
  scope.check_definitions();
  for (const formula::Definition& definition : scope.definitions()) {
    if (definition.name != "exact") file.names.push_back(definition.name);
  }
  auto sources = std::make_shared<DefinitionSources>();
  for (const formula::Definition& definition : scope.definitions())
    sources->emplace(definition.value, definition.source);
  reading.definitions = std::move(sources);
}

bool gives_cells(const Setting& root) {
  const Setting* mesh = root.find("mesh");
  const auto has_cells = [](const Setting& table) {
    return table.find("cells") != nullptr || table.find("nodes") != nullptr;
  };
  return mesh != nullptr && (has_cells(*mesh) || std::ranges::any_of(mesh->children, has_cells));
}

/// Reads the equations and their conditions.
void read_equations(Reading& reading, const Setting& root, ProblemFile& file) {
  Problem& problem = file.problem;
  const Setting* boundary = root.find("boundary");
  const Setting& equation = required(root, "equation", "equation = \"-laplace(u) = 1\"");
  const std::size_t count = reading.scope->vocabulary().unknowns.size();
  if (equation.items().size() != count) {
    equation.key.fail(fmt::format(
        "there are {} equations for {} unknown{}; name each unknown, as in unknowns = [\"u\", \"v\"]",
        equation.items().size(), count, count == 1 ? "" : "s"));
  }
  if (boundary == nullptr && !reading.has_shapes) {
    static_cast<void>(reading.scope->relation(equation.items()[0].text()));
    root.key.fail(
        "the boundary conditions are missing; write, for example, [boundary] and below it all = \"u = 0\"");
  }
  const std::vector<formula::Expr> guesses = read_guesses(reading, root);
  if (is_system(reading, root, problem)) {
    problem.residuals = std::make_shared<const Residuals>(read_system(reading, root, problem));
    if (!file.options.tol && !gives_cells(root)) file.options.tol = system_tolerance;
    return;
  }
  problem.boundary = read_boundary(reading, boundary != nullptr ? *boundary : Setting{}, problem);
  problem.equation = read_equation(reading, equation.items()[0].text());
  if (reading.nonlinear)
    problem.residuals = std::make_shared<const Residuals>(
        Residuals{reading.scope->vocabulary().unknowns, guesses, reading.tangent});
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
                         const std::vector<std::string>& overrides, const Bindings& bindings) {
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
                   "solver", "coordinates", "shapes", "guess", "unknowns", "parameters"});

  ProblemFile file;
  const Setting* shapes = root.find("shapes");
  Reading reading{.folder = path.parent_path(), .has_shapes = shapes != nullptr};
  if (!path.empty()) reading.inputs.push_back(path);
  read_names(reading, root, bindings, file);
  if (const Setting* exact = root.find("exact"))
    file.problem.exact = reading.field(reading.scope->exact(), "the exact solution", exact->text());
  if (const Setting* mesh = root.find("mesh")) read_mesh(reading, *mesh, file.options);
  if (const Setting* solver = root.find("solver")) read_solver(reading, *solver, file.options);
  if (shapes != nullptr) file.problem.shapes = read_shapes(reading, *shapes);
  read_equations(reading, root, file);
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
