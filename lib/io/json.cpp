#include "io/json.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "ellix/output.hpp"

namespace ellix {
namespace {

using Json = nlohmann::ordered_json;

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(nullptr); }

Json pair_of(const Interval& interval) { return std::vector{interval.low, interval.high}; }

Json encode(const Report& report) {
  const bool plane = report.cells.size() == 2;
  Json json;
  json["cells"] = report.cells;
  json["unknowns"] = report.unknowns;
  json["ranks"] = report.ranks;
  json["scheme"] = report.scheme;
  Json& solver = json["solver"];
  solver["method"] = report.solver.method;
  solver["ksp"] = report.solver.ksp;
  solver["pc"] = report.solver.pc;
  solver["iterations"] = report.solver.iterations;
  solver["residual"] = report.solver.residual;
  json["newton"] = nullptr;
  if (report.newton) {
    json["newton"]["iterations"] = report.newton->iterations;
    json["newton"]["total_iterations"] = report.newton->total_iterations;
    json["newton"]["residual"] = report.newton->residual;
  }
  Json& seconds = json["seconds"];
  seconds["assemble"] = report.seconds.assemble;
  seconds["solve"] = report.seconds.solve;
  seconds["estimate"] = report.seconds.estimate;
  seconds["write"] = report.seconds.write;
  seconds["total"] = report.seconds.total;
  json["peak_memory_bytes"] = report.peak_memory_bytes;
  json["range"] = pair_of(report.range);
  json["error"] = nullptr;
  if (report.error) {
    json["error"]["max"] = report.error->max;
    json["error"]["l2"] = report.error->l2;
  }
  json["error_estimate"] = or_null(report.error_estimate);
  json["integral"] = report.integral;
  json["flux"]["left"] = report.flux.left;
  json["flux"]["right"] = report.flux.right;
  if (plane) {
    json["flux"]["bottom"] = report.flux.bottom;
    json["flux"]["top"] = report.flux.top;
  }
  for (const auto& [name, flux] : report.named_flux) json["flux"][name] = flux;
  for (const auto& [name, array] : report.data) {
    Json& entry = json["data"][name];
    entry["shape"] = array.shape;
    entry["range"] = pair_of(array.range);
    entry["x"] = pair_of(array.x);
    if (array.y) entry["y"] = pair_of(*array.y);
  }
  json["probes"] = Json::array();
  for (const Report::Probe& probe : report.probes) {
    Json& entry = json["probes"].emplace_back();
    entry["at"] = plane ? std::vector{probe.at.x, probe.at.y} : std::vector{probe.at.x};
    entry["u"] = probe.u;
    if (!probe.values.empty()) entry["values"] = probe.values;
  }
  if (!report.parameters.empty()) json["parameters"] = report.parameters;
  if (report.swept) {
    json["over"] = report.swept->name;
    json["value"] = report.swept->value;
  }
  json["output"] = report.output.empty() ? Json(nullptr) : Json(report.output);
  json["warnings"] = report.warnings;
  return json;
}

/// JSON has no NaN or infinity: both are written as null.
double number(const Json& json) { return json.is_null() ? std::nan("") : json.get<double>(); }

std::optional<double> optional_number(const Json& json, const char* key) {
  if (!json.contains(key) || json.at(key).is_null()) return std::nullopt;
  return json.at(key).get<double>();
}

std::map<std::string, double> numbers_in(const Json& json, const char* key) {
  std::map<std::string, double> numbers;
  const Json table = json.value(key, Json::object());
  for (const auto& [name, value] : table.items()) numbers[name] = number(value);
  return numbers;
}

Interval interval_from(const Json& pair) { return {number(pair.at(0)), number(pair.at(1))}; }

Report decode(const Json& json) {
  Report report;
  json.at("cells").get_to(report.cells);
  if (report.cells.empty()) throw FileError("the report has no cells");
  json.at("unknowns").get_to(report.unknowns);
  json.at("ranks").get_to(report.ranks);
  json.at("scheme").get_to(report.scheme);
  const Json& solver = json.at("solver");
  report.solver = {solver.at("method").get<std::string>(), solver.at("ksp").get<std::string>(),
                   solver.at("pc").get<std::string>(), solver.at("iterations").get<Index>(),
                   number(solver.at("residual"))};
  const Json& seconds = json.at("seconds");
  report.seconds = {number(seconds.at("assemble")), number(seconds.at("solve")), number(seconds.at("write")),
                    number(seconds.at("total")), optional_number(seconds, "estimate").value_or(0)};
  json.at("peak_memory_bytes").get_to(report.peak_memory_bytes);
  report.range = interval_from(json.at("range"));
  if (const Json& error = json.at("error"); !error.is_null()) {
    report.error = {number(error.at("max")), number(error.at("l2"))};
  }
  report.error_estimate = optional_number(json, "error_estimate");
  report.integral = number(json.at("integral"));
  const Json& flux = json.at("flux");
  const auto side = [&](const char* name) { return flux.contains(name) ? number(flux.at(name)) : 0; };
  report.flux = {side("left"), side("right"), side("bottom"), side("top")};
  for (const auto& [name, value] : flux.items()) {
    if (name != "left" && name != "right" && name != "bottom" && name != "top")
      report.named_flux[name] = number(value);
  }
  const Json data = json.value("data", Json::object());
  for (const auto& [name, array] : data.items()) {
    report.data[name] = {array.at("shape").get<std::vector<Index>>(), interval_from(array.at("range")),
                         interval_from(array.at("x")),
                         array.contains("y") ? std::optional(interval_from(array.at("y"))) : std::nullopt};
  }
  for (const Json& probe : json.at("probes")) {
    const Json& at = probe.at("at");
    report.probes.push_back({{number(at.at(0)), at.size() > 1 ? number(at.at(1)) : 0},
                             number(probe.at("u")),
                             numbers_in(probe, "values")});
  }
  report.parameters = numbers_in(json, "parameters");
  if (json.contains("over")) report.swept = {json.at("over").get<std::string>(), number(json.at("value"))};
  if (const Json newton = json.value("newton", Json()); !newton.is_null())
    report.newton = {newton.at("iterations").get<Index>(), newton.at("total_iterations").get<Index>(),
                     number(newton.at("residual"))};
  if (!json.at("output").is_null()) json.at("output").get_to(report.output);
  json.at("warnings").get_to(report.warnings);
  report.order = optional_number(json, "order");
  report.unknowns_per_second = optional_number(json, "unknowns_per_second");
  report.efficiency = optional_number(json, "efficiency");
  return report;
}

/// A file's name need not be UTF-8, but JSON must be.
std::string text_of(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace); }

}  // namespace

std::string to_json(const Report& report) { return text_of(encode(report)); }

std::string to_json(std::span<const Report> rows) {
  Json json;
  json["rows"] = Json::array();
  for (const Report& report : rows) {
    Json& row = json["rows"].emplace_back(encode(report));
    if (report.efficiency) {
      row["unknowns_per_second"] = or_null(report.unknowns_per_second);
      row["efficiency"] = *report.efficiency;
    } else if (!report.swept) {
      row["order"] = or_null(report.order);
    }
  }
  return text_of(json);
}

std::string to_json(const Error& failure) {
  Json json;
  json["failure"]["code"] = failure.code();
  json["failure"]["message"] = failure.what();
  return text_of(json);
}

std::string to_json(std::span<const Report> rows, const Error& failure) {
  Json json = Json::parse(to_json(failure));
  json.update(Json::parse(to_json(rows)));
  return text_of(json);
}

std::vector<Report> detail::reports_from_json(std::string_view json) {
  try {
    const Json parsed = Json::parse(json);
    if (parsed.contains("failure")) {
      const Json& failure = parsed.at("failure");
      throw Error(failure.at("code").get<int>(), failure.at("message").get<std::string>());
    }
    if (!parsed.contains("rows")) return {decode(parsed)};
    std::vector<Report> rows;
    for (const Json& row : parsed.at("rows")) rows.push_back(decode(row));
    if (rows.empty()) throw FileError("the report has no rows");
    return rows;
  } catch (const Json::exception& error) {
    throw FileError(std::string("the report cannot be read: ") + error.what());
  }
}

Report report_from_json(std::string_view json) { return detail::reports_from_json(json).back(); }

}  // namespace ellix
