// Cormack-Jolly-Seber: survival depends on a covariate, and capture on the occasion.

template <class Type>
Type recaptures(objective_function<Type>* obj) {
  DATA_VECTOR(caught);  // by occasion from the second, among the animals known to be alive
  DATA_VECTOR(missed);
  DATA_IVECTOR(first);
  DATA_IVECTOR(last);
  DATA_VECTOR(width);
  PARAMETER_VECTOR(survival);
  PARAMETER_VECTOR(capture);
  int occasions = caught.size() + 1;
  vector<Type> p = invlogit(capture), q = Type(1) - p;
  Type objective = -(caught * log(p) + missed * log(q)).sum();
  for (int i = 0; i < width.size(); i++) {
    if (first(i) == occasions - 1) continue;
    Type phi = invlogit(survival(0) + survival(1) * width(i)), dies = Type(1) - phi, chi = 1;
    for (int t = occasions - 2; t >= last(i); t--) chi = dies + phi * q(t) * chi;
    objective -= Type(last(i) - first(i)) * log(phi) + log(chi);
  }
  return objective;
}
