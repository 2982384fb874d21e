#include "io/study_table.hpp"

#include <algorithm>
#include <cmath>

namespace ellix::detail {

std::vector<StudyColumn> study_table(std::span<const Report> rows) {
  const double none = std::nan("");
  std::vector<StudyColumn> columns;
  for (const Report& row : rows) {
    std::size_t next = 0;
    const auto put = [&](const std::string& name, auto value) {
      if (next == columns.size()) columns.push_back({name});
      columns[next++].values.push_back(static_cast<double>(value));
    };
    if (row.swept) {
      put("value", row.swept->value);
      put("u_min", row.range.low);
      put("u_max", row.range.high);
      put("integral", row.integral);
      for (std::size_t p = 0; p < row.probes.size(); ++p) {
        const std::string probe = "probe_" + std::to_string(p + 1);
        put(probe, row.probes[p].u);
        for (const auto& [name, value] : row.probes[p].values) put((probe + "_").append(name), value);
      }
      for (const auto& [name, value] : row.parameters) put("parameter_" + name, value);
    }
    put("cells_x", row.cells.front());
    put("cells_y", row.cells.size() > 1 ? static_cast<double>(row.cells.back()) : none);
    put("unknowns", row.unknowns);
    put("ranks", row.ranks);
    put("iterations", row.solver.iterations);
    put("error_max", row.error ? row.error->max : none);
    put("error_l2", row.error ? row.error->l2 : none);
    put("error_estimate", row.error_estimate.value_or(none));
    put("order", row.order.value_or(none));
    put("seconds_assemble", row.seconds.assemble);
    put("seconds_solve", row.seconds.solve);
    put("unknowns_per_second", row.unknowns_per_second.value_or(none));
    put("efficiency", row.efficiency.value_or(none));
    put("peak_memory_bytes", row.peak_memory_bytes);
  }
  std::erase_if(columns, [&](const StudyColumn& column) {
    if (column.name == "order") return rows.front().efficiency || rows.front().swept;
    return std::all_of(column.values.begin(), column.values.end(), [](double v) { return std::isnan(v); });
  });
  return columns;
}

}  // namespace ellix::detail
