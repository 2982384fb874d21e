#include "formula/kernel.hpp"

#include <algorithm>
#include <unordered_set>

#include "formula/operations.hpp"
#include "formula/program.hpp"

namespace ellix::formula {

std::vector<Expr> known_parts(std::span<const Expr> expressions) {
  std::vector<Expr> parts;
  std::unordered_set<Expr> seen;
  const auto note = [&](const Expr& e) {
    if (e && !e->traits.on_unknown && !is_constant(e) && seen.insert(e).second) parts.push_back(e);
  };
  for (const Expr& root : expressions) {
    note(root);
    for (const Expr& e : operands_first(root, [](const Expr& n) { return !n->traits.on_unknown; }))
      std::ranges::for_each(e->operands, note);
  }
  return parts;
}

Kernel::Kernel(std::span<const Expr> outputs, std::span<const Expr> inputs)
    : inputs_(inputs.size()), known_(known_parts(outputs)) {
  std::unordered_map<Expr, std::size_t> slots;
  std::size_t next = 0;
  for (const Expr& e : inputs) slots[e] = next++;
  for (const Expr& e : known_) slots[e] = next++;
  for (const Expr& root : outputs) {
    for (const Expr& e : operands_first(root, [&](const Expr& n) { return slots.contains(n); })) {
      Step& step = steps_.emplace_back(Step{e->op, e->value});
      for (std::size_t k = 0; k < 3 && e->op != Op::constant; ++k)
        step.operands[k] = slots.at(e->operands[k] ? e->operands[k] : e->operands[0]);
      slots[e] = next++;
    }
    outputs_.push_back(slots.at(root));
  }
}

std::vector<double> Kernel::sample(std::span<const double> x) const {
  std::vector<double> values;
  for (const Expr& part : known_) {
    const Program program(part);
    LineEvaluator evaluator(program, Variable::x, x);
    const std::span<const double> line = evaluator.line(0);
    values.insert(values.end(), line.begin(), line.end());
  }
  return values;
}

void Kernel::evaluate(std::size_t count, const double* known, const double* inputs, double* outputs) const {
  // So many points keep the steps of a usual equation in the first-level cache.
  const std::size_t chunk = std::min<std::size_t>(count, 96);
  const std::size_t given = inputs_ + known_.size();
  std::vector<double> scratch(steps_.size() * chunk);
  for (std::size_t first = 0; first < count; first += chunk) {
    const std::size_t size = std::min(chunk, count - first);
    const auto slot = [&](std::size_t s) -> const double* {
      if (s >= given) return &scratch[(s - given) * chunk];
      return (s < inputs_ ? inputs + s * count : known + (s - inputs_) * count) + first;
    };
    for (std::size_t s = 0; s < steps_.size(); ++s) {
      const auto& [op, value, operands] = steps_[s];
      if (op != Op::constant) {
        compute_quickly(op, {slot(operands[0]), slot(operands[1]), slot(operands[2])}, &scratch[s * chunk],
                        size);
      } else if (first == 0) {
        std::fill_n(&scratch[s * chunk], size, value);
      }
    }
    for (std::size_t k = 0; k < outputs_.size(); ++k)
      std::copy_n(slot(outputs_[k]), size, outputs + k * count + first);
  }
}

}  // namespace ellix::formula
