// The catch-survey model with one M, full selectivity and lognormal or normal surveys.

template <class Type>
Type catch_survey(objective_function<Type>* obj) {
  DATA_VECTOR(removals);
  DATA_MATRIX(log_index);  // one row a survey
  DATA_UPDATE(removals);   // so that one tape serves every data set with the same years
  DATA_UPDATE(log_index);
  DATA_IMATRIX(observed);
  DATA_SCALAR(M);
  DATA_VECTOR(prior);
  DATA_VECTOR(sd);
  DATA_VECTOR(timing);
  DATA_IVECTOR(is_adult);
  DATA_IVECTOR(is_normal);
  DATA_VECTOR(fixed_q);  // 0 where the data give it
  // As in sapidus, a margin is the geometric mean of a year's recruits and of what its catch
  // leaves, so that every step gives a possible stock. The last catch need not leave any.
  PARAMETER_VECTOR(log_margin);
  PARAMETER(log_first_adults);

  int years = removals.size();
  Type half = exp(-M / 2);
  vector<Type> recruits(years), adults(years);
  adults(0) = exp(log_first_adults);
  for (int t = 0; t < years; t++) {
    Type square = exp(2 * log_margin(t)), spare = adults(t) * half;
    if (t + 1 < years) spare -= removals(t);
    Type left = (spare + sqrt(spare * spare + 4 * half * square)) / 2;
    recruits(t) = square / left;
    if (t + 1 < years) adults(t + 1) = left * half;
  }
  vector<Type> log_recruits = log(recruits);
  vector<Type> log_adults = log(adults), total = adults + recruits;
  vector<Type> harvest = removals / (total * half), q(sd.size());

  Type mean = harvest.mean();
  Type value = -(prior(0) - 1) * log(mean) - (prior(1) - 1) * log(1 - mean);
  for (int s = 0; s < sd.size(); s++) {
    vector<Type> seen = (is_adult(s) ? log_adults : log_recruits) - M * timing(s);
    Type log_q = 0, count = 0;
    for (int t = 0; t < years; t++)
      if (observed(s, t)) log_q += log_index(s, t) - seen(t), count += 1;
    log_q = fixed_q(s) > 0 ? log(fixed_q(s)) : log_q / count;
    q(s) = exp(log_q);
    for (int t = 0; t < years; t++) {
      if (!observed(s, t)) continue;
      Type miss = log_index(s, t) - seen(t) - log_q;
      Type square = miss * miss;
      if (is_normal(s)) {
        // Below a quarter of the fitted value, a normal error has a lognormal tail.
        Type past = log(Type(0.25)) - miss, ratio = exp(miss);
        Type tail = 0.5625 + 0.375 * past + past * past - 2.25 * (past - 1 + 4 * ratio);
        square = CppAD::CondExpGt(past, Type(0), tail, (ratio - 1) * (ratio - 1));
        value += seen(t) + log_q;
      }
      value += log(sd(s)) + square / (2 * sd(s) * sd(s));
    }
  }
  vector<Type> exploitation = removals / total, F = -log(Type(1) - harvest);
  ADREPORT(adults); ADREPORT(recruits); ADREPORT(total);
  ADREPORT(harvest); ADREPORT(exploitation); ADREPORT(F); ADREPORT(q);
  return value;
}
