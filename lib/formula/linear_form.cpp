#include "formula/linear_form.hpp"

#include <algorithm>
#include <cmath>

#include "formula/factors.hpp"
#include "formula/features.hpp"
#include "formula/quasilinear.hpp"

namespace ellix::formula {
namespace {

constexpr std::size_t most_fluxes = 64;
constexpr const char* too_high =
    "this is a third derivative of u; in 2D, ellix solves second-order equations";

Term first_derivative(Variable along) { return along == Variable::x ? Term::u_x : Term::u_y; }

void add(std::vector<Flux>& fluxes, const Flux& flux) {
  const auto same = std::find_if(fluxes.begin(), fluxes.end(), [&](const Flux& other) {
    return other.along == flux.along && other.conductivity == flux.conductivity;
  });
  if (same != fluxes.end()) {
    same->factor = same->factor + flux.factor;
  } else if (fluxes.size() < most_fluxes) {
    fluxes.push_back(flux);
  } else {
    throw Refusal{"there are more than 64 different flux terms"};
  }
  std::erase_if(fluxes, [](const Flux& f) { return is_number(f.factor, 0) || is_number(f.conductivity, 0); });
}

/// Applies a function that is linear in its two arguments, term by term.
LinearForm combined(const LinearForm& a, const LinearForm& b, const std::function<Expr(Expr, Expr)>& join) {
  LinearForm result;
  for (std::size_t k = 0; k < result.coefficients.size(); ++k) {
    if (!is_number(a.coefficients[k], 0) || !is_number(b.coefficients[k], 0))
      result.coefficients[k] = join(a.coefficients[k], b.coefficients[k]);
  }
  for (const auto list : {&LinearForm::fluxes, &LinearForm::drives}) {
    for (const Flux& f : a.*list) add(result.*list, {f.along, join(f.factor, number(0)), f.conductivity});
    for (const Flux& f : b.*list) add(result.*list, {f.along, join(number(0), f.factor), f.conductivity});
  }
  return result;
}

LinearForm form_of_unknown(const Expr& node) {
  const auto& [index, dx, dy, kind] = node->unknown;
  if (kind == Unknown::Kind::normal) throw Refusal{"u_n has a meaning only in a boundary condition", node};
  if (kind != Unknown::Kind::function || index > 0)
    throw Refusal{"{} belongs to a system, which needs a 1D domain", node};
  if (dx + dy > 2) throw Refusal{too_high, node};
  if (dx == 2 || dy == 2) return {.fluxes = {{dx == 2 ? Variable::x : Variable::y, number(1), number(1)}}};
  LinearForm form;
  form[dx + dy == 2 ? Term::u_xy : dx == 1 ? Term::u_x : dy == 1 ? Term::u_y : Term::u] = number(1);
  return form;
}

bool is_plain(const Expr& e) { return !e->traits.on_unknown && !e->traits.unevaluated; }

class Lineariser {
public:
  explicit Lineariser(Calculus& calculus) : calculus_(calculus) {}

  LinearForm operator()(const Expr& root) {
    for (const Expr& e : operands_first(root, [](const Expr& n) { return is_plain(n); }))
      forms_.emplace(e, by_rule(e));
    LinearForm form = of(root);
    for (const Variable along : {Variable::x, Variable::y}) merge_fluxes(form, along);
    merge_drives(form, root);
    return form;
  }

private:
  LinearForm of(const Expr& e) {
    if (e && !is_plain(e)) return forms_.at(e);
    LinearForm form;
    if (e) form[Term::one] = e;
    return form;
  }

  Expr known(const Expr& operand, const Expr& term) {
    const LinearForm form = of(operand);
    if (form.has_unknown()) throw Refusal{"the term {} is not linear in u", term};
    return with_drives_expanded(form, term);
  }

  LinearForm by_rule(const Expr& e) {
    const auto& [a, b, c] = e->operands;
    const Op op = e->op;
    if (op == Op::unknown) return form_of_unknown(e);
    if (op == Op::dx || op == Op::dy) return derivative(of(a), op == Op::dx ? Variable::x : Variable::y, e);
    if (op == Op::negate) return combined(of(a), {}, [](const Expr& p, const Expr&) { return -p; });
    if (op == Op::add || op == Op::subtract)
      return combined(of(a), of(b), [op](const Expr& p, const Expr& q) { return make(op, p, q); });
    if (op == Op::multiply || op == Op::divide) {
      const bool swapped =
          op == Op::multiply && !of(a).has_unknown() && (of(b).has_unknown() || of(a).drives.empty());
      const Expr factor = known(swapped ? a : b, e);
      return combined(of(swapped ? b : a), {},
                      [&](const Expr& p, const Expr&) { return make(op, p, factor); });
    }
    if (op != Op::select) return of(make(op, known(a, e), b ? known(b, e) : nullptr));
    for (const Expr& branch : {b, c}) {
      for (const Flux& flux : of(branch).fluxes) {
        if (!is_number(flux.conductivity, 1))
          throw Refusal{"put the condition inside the flux form, as in div(if(x < 0, 1, 2)*grad(u))", e};
      }
    }
    const Expr condition = known(a, e);
    return combined(of(b), of(c), [&](const Expr& p, const Expr& q) { return make(op, condition, p, q); });
  }

  /// Keeps d/dx(k u_x) as a flux, and expands the rest by the product rule.
  LinearForm derivative(const LinearForm& form, Variable along, const Expr& term) {
    if (form.is_second_order()) throw Refusal{too_high, term};
    const Term across = first_derivative(along == Variable::x ? Variable::y : Variable::x);
    LinearForm result;
    const Expr known_part = with_drives_expanded(form, term);
    if (holds_iterate(known_part) || is_abrupt(known_part, along, calculus_.domain())) {
      result.drives.push_back({along, number(1), known_part});
    } else {
      result[Term::one] = calculus_.derivative(known_part, along);
    }
    for (const Term each : {Term::u, across})
      result[each] = calculus_.continuous_derivative(form[each], along, term);
    result[first_derivative(along)] = form[Term::u];
    result[Term::u_xy] = form[across];
    add(result.fluxes, {along, number(1), form[first_derivative(along)]});
    return result;
  }

  Expr with_drives_expanded(const LinearForm& form, const Expr& term) {
    Expr sum = form[Term::one];
    for (const Flux& drive : form.drives)
      sum = sum + drive.factor * calculus_.continuous_derivative(drive.conductivity, drive.along, term);
    return sum;
  }

  /// Takes each drive inside the flux along its axis:  f dx(h) = F dx(h f/F) - F h dx(f/F).
  void merge_drives(LinearForm& form, const Expr& term) {
    std::vector<Flux> merged;
    for (const Flux& flux : form.fluxes) {
      Expr sum = number(0);
      for (const Flux& drive : form.drives) {
        if (drive.along != flux.along) continue;
        const Expr ratio = cancelled_quotient(drive.factor, flux.factor);
        sum = sum + ratio * drive.conductivity;
        form[Term::one] = form[Term::one] - flux.factor * drive.conductivity *
                                                calculus_.continuous_derivative(ratio, flux.along, term);
      }
      std::erase_if(form.drives, [&](const Flux& drive) { return drive.along == flux.along; });
      add(merged, {flux.along, flux.factor, sum});
    }
    form[Term::one] = with_drives_expanded(form, term);
    form.drives = std::move(merged);
  }

  /// Fluxes whose factors differ only by numbers add up. Others are expanded.
  void merge_fluxes(LinearForm& form, Variable along) {
    std::vector<Flux> fluxes = form.fluxes;
    std::erase_if(fluxes, [along](const Flux& f) { return f.along != along; });
    if (fluxes.size() < 2) return;
    std::erase_if(form.fluxes, [along](const Flux& f) { return f.along == along; });
    std::stable_partition(fluxes.begin(), fluxes.end(),
                          [](const Flux& f) { return !is_number(f.conductivity, 1); });
    Flux sum{along, fluxes[0].factor, number(0)};
    const bool proportional = std::all_of(fluxes.begin(), fluxes.end(), [&](const Flux& flux) {
      const Expr ratio = cancelled_quotient(flux.factor, sum.factor);
      sum.conductivity = sum.conductivity + ratio * flux.conductivity;
      return is_constant(ratio) && std::isfinite(ratio->value);
    });
    if (proportional) return add(form.fluxes, sum);
    sum = {along, number(0), number(1)};
    Expr& velocity = form[first_derivative(along)];
    for (const Flux& flux : fluxes) {
      if (jumps_along(flux.conductivity, along, calculus_.domain())) {
        throw Refusal{
            "a flux form whose coefficient jumps stands beside another second derivative with a different "
            "factor. Write them as one term, such as dx(k*u_x)"};
      }
      sum.factor = sum.factor + flux.factor * flux.conductivity;
      velocity = velocity + flux.factor * calculus_.derivative(flux.conductivity, along);
    }
    add(form.fluxes, sum);
  }

  Calculus& calculus_;
  std::unordered_map<Expr, LinearForm> forms_;
};

}  // namespace

LinearForm linearise(const Expr& expression, Calculus& calculus) { return Lineariser(calculus)(expression); }

}  // namespace ellix::formula
