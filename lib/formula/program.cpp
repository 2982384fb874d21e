#include "formula/program.hpp"

#include <algorithm>
#include <memory>
#include <unordered_map>
#include <utility>

#include "formula/operations.hpp"

namespace ellix::formula {
namespace {

constexpr std::size_t cache_line = 8;

double step_value(const Program::Step& step, double x, double y, std::span<const double> earlier) {
  const Node& node = *step.node;
  switch (node.op) {
  case Op::constant:
    return node.value;
  case Op::x:
    return x;
  case Op::y:
    return y;
  case Op::leaf: {
    double value = 0;
    node.leaf->column(x, {&y, 1}, {&value, 1});
    return value;
  }
  default:
    return compute(node.op, earlier[step.operands[0]], earlier[step.operands[1]], earlier[step.operands[2]]);
  }
}

bool is_mixed(const Node& node) { return node.traits.on_x && node.traits.on_y; }

}  // namespace

Program::Program(Expr root) : root_(std::move(root)) {
  std::unordered_map<const Node*, std::size_t> index;
  for (const Expr& e : operands_first(root_)) {
    Step step{.node = e.get()};
    for (std::size_t k = 0; k < 3; ++k) {
      step.operands[k] = e->operands[k] ? index.at(e->operands[k].get()) : step.operands[0];
    }
    index.emplace(e.get(), steps_.size());
    steps_.push_back(step);
  }
}

void Program::trace(double x, double y, std::span<double> values) const {
  for (std::size_t s = 0; s < steps_.size(); ++s) values[s] = step_value(steps_[s], x, y, values);
}

double Program::operator()(double x, double y) const {
  std::array<double, 256> few;
  std::vector<double> many(steps_.size() > few.size() ? steps_.size() : 0);
  const std::span<double> values = many.empty() ? std::span<double>(few) : many;
  trace(x, y, values);
  return values[steps_.size() - 1];
}

void evaluate_quickly(const Program& program, std::span<const double> x, std::span<double> values) {
  constexpr std::size_t chunk = 256;
  const std::vector<Program::Step>& steps = program.steps();
  std::vector<double> arena(steps.size() * chunk);
  std::vector<const double*> slots(steps.size());
  for (std::size_t first = 0; first < x.size(); first += chunk) {
    const std::size_t count = std::min(chunk, x.size() - first);
    for (std::size_t s = 0; s < steps.size(); ++s) {
      const Node& node = *steps[s].node;
      const auto& [a, b, c] = steps[s].operands;
      const bool last = s + 1 == steps.size();
      double* own = last ? &values[first] : &arena[s * chunk];
      slots[s] = own;
      if (node.operands[0]) {
        compute_quickly(node.op, {slots[a], slots[b], slots[c]}, own, count);
      } else if (node.op == Op::x) {
        slots[s] = last ? std::copy_n(&x[first], count, own) - count : &x[first];
      } else if (first == 0 || last) {
        std::fill_n(own, count, node.value);
      }
    }
  }
}

LineEvaluator::LineEvaluator(const Program& program, Variable along, std::span<const double> positions)
    : steps_(program.steps()),
      along_(along),
      positions_(positions.begin(), positions.end()),
      slots_(steps_.size()),
      scalars_(steps_.size()) {
  allocate();
  std::vector<std::size_t> constants;
  std::vector<std::size_t> hoisted;
  for (std::size_t s = 0; s < steps_.size(); ++s) {
    const Node& node = *steps_[s].node;
    if (!node.traits.on(along_)) {
      (node.traits.on_x || node.traits.on_y ? scalar_steps_ : constants).push_back(s);
    } else if (node.op == Op::leaf) {
      LeafStep leaf{.step = s, .rows = along_ == Variable::x ? node.leaf->rows(positions_) : nullptr};
      if (is_mixed(node)) {
        mixed_leaves_.push_back(std::move(leaf));
      } else {
        update_leaf(leaf, 0);
        if (leaf.rows) std::copy_n(slots_[s].values, positions_.size(), slots_[s].own);
        slots_[s].values = slots_[s].own;
      }
    } else if (node.operands[0]) {
      (is_mixed(node) ? mixed_steps_ : hoisted).push_back(s);
    }
  }
  update_scalars(constants, 0);
  run(hoisted, true);
}

void LineEvaluator::allocate() {
  constexpr std::size_t none = ~std::size_t{0};
  const std::size_t whole = (positions_.size() + cache_line - 1) / cache_line * cache_line;
  chunk_ = std::clamp<std::size_t>(whole, cache_line, steps_.size() < 2000 ? 256 : 32);

  std::vector<std::size_t> last_use(steps_.size(), none);
  slots_.back().whole = true;
  for (std::size_t s = 0; s < steps_.size(); ++s) {
    const Node& node = *steps_[s].node;
    if (!node.traits.on(along_)) continue;
    if (!node.operands[0]) {
      slots_[s].whole = true;
      continue;
    }
    for (const std::size_t operand : steps_[s].operands) {
      last_use[operand] = s;
      const Node& used = *steps_[operand].node;
      if (is_mixed(node) && used.traits.on(along_) && !is_mixed(used)) slots_[operand].whole = true;
    }
  }

  std::vector<std::size_t> offsets(steps_.size(), none);
  std::vector<std::size_t> spare;
  std::size_t size = 0;
  const auto take = [&size](std::size_t count) { return std::exchange(size, size + count); };
  for (std::size_t s = 0; s < steps_.size(); ++s) {
    const Node& node = *steps_[s].node;
    const bool varies = node.traits.on(along_);
    if (varies && (node.op == Op::x || node.op == Op::y)) {
      slots_[s].values = positions_.data();
    } else if (slots_[s].whole) {
      offsets[s] = take(whole);
    } else if (varies && !spare.empty()) {
      offsets[s] = spare.back();
      spare.pop_back();
    } else if (last_use[s] != none) {
      offsets[s] = take(chunk_);
    }
    if (!varies || !node.operands[0]) continue;
    for (const std::size_t operand : steps_[s].operands) {
      if (last_use[operand] != s || slots_[operand].whole || !steps_[operand].node->traits.on(along_))
        continue;
      spare.push_back(offsets[operand]);
      last_use[operand] = none;
    }
  }

  arena_.resize(size + cache_line);
  void* start = arena_.data();
  std::size_t room = arena_.size() * sizeof(double);
  std::align(cache_line * sizeof(double), size * sizeof(double), start, room);
  for (std::size_t s = 0; s < steps_.size(); ++s) {
    if (offsets[s] != none) slots_[s].values = slots_[s].own = static_cast<double*>(start) + offsets[s];
  }
}

void LineEvaluator::update_scalars(const std::vector<std::size_t>& steps, double across) {
  for (const std::size_t s : steps) {
    scalars_[s] = step_value(steps_[s], across, across, scalars_);
    const Slot& slot = slots_[s];
    if (slot.own != nullptr) std::fill_n(slot.own, slot.whole ? positions_.size() : chunk_, scalars_[s]);
  }
}

void LineEvaluator::update_leaf(LeafStep& leaf, double across) {
  Slot& slot = slots_[leaf.step];
  if (leaf.rows) {
    slot.values = leaf.rows(across).data();
  } else {
    steps_[leaf.step].node->leaf->column(across, positions_, {slot.own, positions_.size()});
  }
}

void LineEvaluator::run(const std::vector<std::size_t>& steps, bool exactly) {
  const auto kernel = exactly ? compute_exactly : compute_quickly;
  for (std::size_t first = 0; first < positions_.size() && !steps.empty(); first += chunk_) {
    const std::size_t count = std::min(chunk_, positions_.size() - first);
    const auto chunk_of = [&](std::size_t s) { return slots_[s].values + (slots_[s].whole ? first : 0); };
    for (const std::size_t s : steps) {
      const auto& [a, b, c] = steps_[s].operands;
      kernel(steps_[s].node->op, {chunk_of(a), chunk_of(b), chunk_of(c)},
             slots_[s].own + (slots_[s].whole ? first : 0), count);
    }
  }
}

std::span<const double> LineEvaluator::line(double across) {
  update_scalars(scalar_steps_, across);
  for (LeafStep& leaf : mixed_leaves_) update_leaf(leaf, across);
  run(mixed_steps_, false);
  return {slots_.back().values, positions_.size()};
}

}  // namespace ellix::formula
