// Cormack-Jolly-Seber: survival depends on a covariate, and capture on the occasion.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IMATRIX(seen);
  DATA_IVECTOR(first);
  DATA_IVECTOR(last);
  DATA_VECTOR(width);
  PARAMETER_VECTOR(survival);
  PARAMETER_VECTOR(capture);
  int occasions = seen.cols();
  vector<Type> p = invlogit(capture), q = Type(1) - p, log_p = log(p), log_q = log(q);
  Type objective = 0;
  for (int i = 0; i < seen.rows(); i++) {
    if (first(i) == occasions - 1) continue;
    Type phi = invlogit(survival(0) + survival(1) * width(i)), dies = Type(1) - phi, chi = 1;
    for (int t = occasions - 2; t >= last(i); t--) chi = dies + phi * q(t) * chi;
    objective -= Type(last(i) - first(i)) * log(phi) + log(chi);
    for (int t = first(i); t < last(i); t++) objective -= seen(i, t + 1) ? log_p(t) : log_q(t);
  }
  return objective;
}
