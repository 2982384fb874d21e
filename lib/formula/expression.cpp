#include "formula/expression.hpp"

#include <bit>
#include <cmath>
#include <mutex>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "formula/operations.hpp"

namespace ellix::formula {
namespace {

using Key = std::array<std::uint64_t, 4>;

Key key_of(const Node& node) {
  const auto address = [](const void* pointer) { return reinterpret_cast<std::uintptr_t>(pointer); };
  const auto op = static_cast<std::uint64_t>(node.op);
  if (node.op == Op::constant) return {op, std::bit_cast<std::uint64_t>(node.value), 0, 0};
  if (node.op == Op::leaf) return {op, address(node.leaf->identity()), 0, 0};
  if (node.op == Op::unknown) {
    const auto pair = [](auto a, int b) {
      return static_cast<std::uint64_t>(a) << 32U | static_cast<unsigned>(b);
    };
    return {op, pair(node.unknown.kind, node.unknown.index), pair(node.unknown.dx, node.unknown.dy), 0};
  }
  return {op, address(node.operands[0].get()), address(node.operands[1].get()),
          address(node.operands[2].get())};
}

struct KeyHash {
  std::size_t operator()(const Key& key) const noexcept {
    std::uint64_t hash = 0;
    for (const std::uint64_t word : key) hash = std::rotl((hash ^ word) * 0x9e3779b97f4a7c15U, 29);
    return hash;
  }
};

/// Every living node. It is never destroyed, so that a static Field may outlive it.
struct Registry {
  std::recursive_mutex mutex;
  std::unordered_map<Key, std::weak_ptr<const Node>, KeyHash> nodes;
  std::vector<const Node*> dying;
  bool burying = false;
};

Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

/// Queues the operands that die with a node, since recursion would overflow the stack on a long chain.
void release(const Node* node) {
  Registry& all = registry();
  const std::scoped_lock lock(all.mutex);
  const auto entry = all.nodes.find(key_of(*node));
  if (entry != all.nodes.end() && entry->second.expired()) all.nodes.erase(entry);
  all.dying.push_back(node);
  if (std::exchange(all.burying, true)) return;
  while (!all.dying.empty()) {
    const Node* next = all.dying.back();
    all.dying.pop_back();
    delete next;
  }
  all.burying = false;
}

Expr intern(Node node) {
  Registry& all = registry();
  const std::scoped_lock lock(all.mutex);
  std::weak_ptr<const Node>& entry = all.nodes[key_of(node)];
  if (Expr existing = entry.lock()) return existing;
  Expr created(new Node(std::move(node)), release);
  entry = created;
  return created;
}

Expr simplified_power(const Expr& base, const Expr& exponent) {
  if (!is_constant(exponent)) return nullptr;
  const double n = exponent->value;
  if (n == 0) return number(1);
  if (n == 1) return base;
  if (n == 0.5) return make(Op::sqrt, base);
  if (n != std::floor(n) || std::abs(n) > 8) return nullptr;
  if (n < 0) return number(1) / make(Op::power, base, number(-n));
  const Expr half = make(Op::power, base, number(std::floor(n / 2)));
  return std::fmod(n, 2) == 0 ? half * half : half * half * base;
}

/// Null if no rule applies.
Expr simplified(Op op, const Expr& a, const Expr& b, const Expr& c) {
  switch (op) {
  case Op::add:
    if (is_number(a, 0)) return b;
    if (is_number(b, 0)) return a;
    if (b->op == Op::negate) return a - b->operands[0];
    if (a->op == Op::negate) return b - a->operands[0];
    return a == b ? number(2) * a : nullptr;
  case Op::subtract:
    if (is_number(b, 0)) return a;
    if (is_number(a, 0)) return -b;
    return a == b ? number(0) : nullptr;
  case Op::multiply:
  case Op::fading_product:
    if (is_number(a, 0) || is_number(b, 0)) return number(0);
    if (is_number(a, 1)) return b;
    if (is_number(b, 1)) return a;
    if (is_number(a, -1)) return -b;
    return is_number(b, -1) ? -a : nullptr;
  case Op::divide:
    if (is_number(a, 0) || is_number(b, 1)) return a;
    return a == b ? number(1) : nullptr;
  case Op::negate:
    return a->op == Op::negate ? a->operands[0] : nullptr;
  case Op::power:
    return simplified_power(a, b);
  case Op::both:
    return is_number(a, 0) || is_number(b, 0) ? number(0) : nullptr;
  case Op::either:
    return is_number(a, 1) || is_number(b, 1) ? number(1) : nullptr;
  case Op::select:
    if (is_constant(a)) return std::isnan(a->value) ? a : a->value != 0 ? b : c;
    return b == c ? b : nullptr;
  default:
    return nullptr;
  }
}

}  // namespace

// Adding zero turns -0 into 0, so that there is one zero.
Expr number(double value) { return intern({.value = value + 0.0}); }

Expr coordinate(Variable variable) {
  const bool is_x = variable == Variable::x;
  return intern({.op = is_x ? Op::x : Op::y, .traits = {.on_x = is_x, .on_y = !is_x}});
}

Expr leaf(std::shared_ptr<const Leaf> function) {
  const Traits traits = function->traits();
  return intern({.op = Op::leaf, .leaf = std::move(function), .traits = traits});
}

Expr unknown(const Unknown& which) {
  const bool varies = which.kind <= Unknown::Kind::normal;
  return intern(
      {.op = Op::unknown, .unknown = which, .traits = {.on_x = varies, .on_y = varies, .on_unknown = true}});
}

Expr make(Op op, const Expr& a, const Expr& b, const Expr& c) {
  const bool is_derivative = op == Op::dx || op == Op::dy;
  if (is_derivative && !a->traits.on(op == Op::dx ? Variable::x : Variable::y)) return number(0);
  if (is_derivative && a->op == Op::unknown && a->unknown.kind == Unknown::Kind::function) {
    Unknown next = a->unknown;
    ++(op == Op::dx ? next.dx : next.dy);
    return unknown(next);
  }
  if (is_constant(a) && (!b || is_constant(b)) && (!c || is_constant(c))) {
    return number(compute(op, a->value, b ? b->value : 0, c ? c->value : 0));
  }
  if (Expr simpler = simplified(op, a, b, c)) return simpler;
  Node node{.op = op,
            .operands = {a, b, c},
            .traits = {.rough = op >= Op::abs,
                       .may_jump = op >= Op::sign,
                       .unevaluated = is_derivative,
                       .on_delta = op == Op::delta}};
  for (const Expr& operand : node.operands) {
    if (!operand) break;
    node.traits.on_x |= operand->traits.on_x;
    node.traits.on_y |= operand->traits.on_y;
    node.traits.rough |= operand->traits.rough;
    node.traits.may_jump |= operand->traits.may_jump;
    node.traits.on_unknown |= operand->traits.on_unknown;
    node.traits.unevaluated |= operand->traits.unevaluated;
    node.traits.on_delta |= operand->traits.on_delta;
  }
  return intern(std::move(node));
}

std::vector<Expr> operands_first(const Expr& root, const std::function<bool(const Expr&)>& skip) {
  std::vector<Expr> order;
  std::unordered_set<const Node*> seen;
  std::vector<std::pair<const Expr*, std::size_t>> path;
  const auto enter = [&](const Expr& e) {
    if (e && !(skip && skip(e)) && seen.insert(e.get()).second) path.emplace_back(&e, 0);
  };
  enter(root);
  while (!path.empty()) {
    const Expr& e = *path.back().first;
    const std::size_t next = path.back().second++;
    if (next < e->operands.size()) {
      enter(e->operands[next]);
    } else {
      order.push_back(e);
      path.pop_back();
    }
  }
  return order;
}

Expr substitute(const Expr& root, Replacements replacements) {
  const auto replaced = [&](const Expr& e) { return e ? replacements.at(e) : e; };
  for (const Expr& e : operands_first(root, [&](const Expr& n) { return replacements.contains(n); })) {
    const auto& [a, b, c] = e->operands;
    replacements.emplace(e, a ? make(e->op, replaced(a), replaced(b), replaced(c)) : e);
  }
  return replaced(root);
}

std::vector<Expr> unknowns_in(const Expr& root) {
  std::vector<Expr> nodes = operands_first(root, [](const Expr& e) { return !e->traits.on_unknown; });
  std::erase_if(nodes, [](const Expr& e) { return e->op != Op::unknown; });
  return nodes;
}

}  // namespace ellix::formula
