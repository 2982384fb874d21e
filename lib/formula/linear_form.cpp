#include "formula/linear_form.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "formula/factors.hpp"

namespace ellix::formula {
namespace {

constexpr std::size_t most_fluxes = 64;

Term first_derivative(Variable along) { return along == Variable::x ? Term::u_x : Term::u_y; }
Term second_derivative(Variable along) { return along == Variable::x ? Term::u_xx : Term::u_yy; }

/// The fluxes as one, if their factors differ only by numbers.
std::optional<Flux> merged(const std::vector<Flux>& fluxes) {
  Flux sum = fluxes.front();
  for (std::size_t k = 1; k < fluxes.size(); ++k) {
    const Expr ratio = cancelled_quotient(fluxes[k].factor, sum.factor);
    if (!is_constant(ratio) || !std::isfinite(ratio->value)) return std::nullopt;
    sum.conductivity = sum.conductivity + ratio * fluxes[k].conductivity;
  }
  return sum;
}

}  // namespace

LinearForm::LinearForm() { coefficients_.fill(number(0)); }

LinearForm::LinearForm(Expr coefficient, Term term) : LinearForm() { (*this)[term] = std::move(coefficient); }

bool LinearForm::has_unknown() const {
  return has(Term::u) || has(Term::u_x) || has(Term::u_y) || has(Term::u_n) || is_second_order();
}

bool LinearForm::is_second_order() const {
  return has(Term::u_xx) || has(Term::u_yy) || has(Term::u_xy) || !fluxes_.empty();
}

void LinearForm::add(const Flux& flux) {
  const auto same = std::find_if(fluxes_.begin(), fluxes_.end(), [&](const Flux& other) {
    return other.along == flux.along && other.conductivity == flux.conductivity;
  });
  if (same != fluxes_.end()) {
    same->factor = same->factor + flux.factor;
  } else if (fluxes_.size() < most_fluxes) {
    fluxes_.push_back(flux);
  } else {
    throw Refusal{"there are more than 64 different flux terms"};
  }
  std::erase_if(fluxes_,
                [](const Flux& f) { return is_number(f.factor, 0) || is_number(f.conductivity, 0); });
}

void LinearForm::add(const LinearForm& other, Op op) {
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    if (!is_number(other.coefficients_[k], 0))
      coefficients_[k] = make(op, coefficients_[k], other.coefficients_[k]);
  }
  for (const Flux& flux : other.fluxes_)
    add({flux.along, make(op, number(0), flux.factor), flux.conductivity});
}

void LinearForm::transform(const std::function<Expr(const Expr&)>& change) {
  for (Expr& coefficient : coefficients_) {
    if (!is_number(coefficient, 0)) coefficient = change(coefficient);
  }
  for (const Flux& flux : std::exchange(fluxes_, {}))
    add({flux.along, change(flux.factor), flux.conductivity});
}

Calculus::Calculus(const Domain& domain)
    : domain_(domain), along_x_(Variable::x, domain.x), along_y_(Variable::y, domain.y) {}

Expr Calculus::derivative(const Expr& expression, Variable along) {
  return along == Variable::x ? along_x_(expression) : along_y_(expression);
}

LinearForm Calculus::derivative(const LinearForm& form, Variable along) {
  if (form.is_second_order())
    throw Refusal{"this is a third derivative of u; ellix solves second-order equations"};
  if (form.has(Term::u_n)) throw Refusal{"u_n cannot be differentiated"};
  const Term across = first_derivative(along == Variable::x ? Variable::y : Variable::x);
  LinearForm result;
  for (const Term term : {Term::one, Term::u, across}) {
    if (jumps_along(form[term], along, domain_)) {
      throw Refusal{
          "this differentiates a coefficient that jumps. Only the k of div(k*grad(u)), dx(k*u_x) and "
          "dy(k*u_y) may jump under a derivative"};
    }
    result[term] = derivative(form[term], along);
  }
  result[first_derivative(along)] = form[Term::u];
  result[Term::u_xy] = form[across];
  if (const Expr& k = form[first_derivative(along)]; is_number(k, 1)) {
    result[second_derivative(along)] = k;
  } else {
    result.add({along, number(1), k});
  }
  return result;
}

LinearForm Calculus::with_one_flux_per_axis(const LinearForm& form) {
  LinearForm result;
  for (const Term term : {Term::one, Term::u, Term::u_x, Term::u_y, Term::u_n, Term::u_xy})
    result[term] = form[term];
  for (const Variable along : {Variable::x, Variable::y}) {
    std::vector<Flux> fluxes;
    std::copy_if(form.fluxes().begin(), form.fluxes().end(), std::back_inserter(fluxes),
                 [along](const Flux& flux) { return flux.along == along; });
    if (form.has(second_derivative(along)))
      fluxes.push_back({along, form[second_derivative(along)], number(1)});
    if (fluxes.empty()) continue;
    if (const std::optional<Flux> one = merged(fluxes)) {
      result.add(*one);
      continue;
    }
    Flux expanded{along, number(0), number(1)};
    Expr& velocity = result[first_derivative(along)];
    for (const Flux& flux : fluxes) {
      if (jumps_along(flux.conductivity, along, domain_)) {
        throw Refusal{
            "a flux form whose coefficient jumps stands beside another second derivative with a different "
            "factor. Write them as one term, such as dx(k*u_x)"};
      }
      expanded.factor = expanded.factor + flux.factor * flux.conductivity;
      velocity = velocity + flux.factor * derivative(flux.conductivity, along);
    }
    result.add(expanded);
  }
  return result;
}

Expr Calculus::apply(const LinearForm& form, const Expr& u) {
  Expr sum = form[Term::one] + form[Term::u] * u;
  for (const Variable along : {Variable::x, Variable::y}) {
    const Expr slope = derivative(u, along);
    sum = sum + form[first_derivative(along)] * slope;
    if (form.has(second_derivative(along)))
      sum = sum + form[second_derivative(along)] * derivative(slope, along);
  }
  if (form.has(Term::u_xy))
    sum = sum + form[Term::u_xy] * derivative(derivative(u, Variable::x), Variable::y);
  for (const Flux& flux : form.fluxes()) {
    sum = sum + flux.factor * derivative(flux.conductivity * derivative(u, flux.along), flux.along);
  }
  return sum;
}

}  // namespace ellix::formula
