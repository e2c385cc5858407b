// The state-space model with one M, lognormal surveys with extra variance, and every SD but that
// of the catch estimated. Like sapidus, it leaves out ln(2 pi) / 2 for each observation.

template <class Type>
Type normal(Type deviation, Type sd) {
  return log(sd) + deviation * deviation / (2 * sd * sd);
}

template <class Type>
Type penalty(Type sd, double typical) {
  return sd / typical - log(sd / typical) - 1;
}

template <class Type>
Type state_space(objective_function<Type>* obj) {
  DATA_VECTOR(removals);  // 0 in a closure; negative where unknown
  DATA_SCALAR(catch_sd);
  DATA_SCALAR(M);
  DATA_SCALAR(selectivity);
  DATA_MATRIX(index);  // one row a survey; negative where there is none
  DATA_VECTOR(sd);
  DATA_VECTOR(timing);
  DATA_IVECTOR(is_adult);
  DATA_IVECTOR(which_q);   // negative for an absolute survey
  DATA_VECTOR(F_prior);    // none, or the median and log-scale SD of geometric mean F
  PARAMETER(log_level);    // median recruitment, or the peak of the curve
  PARAMETER_VECTOR(log_slope);  // none, or that of a Ricker curve
  PARAMETER_VECTOR(logit_rho);  // none, or that of (autocorrelation + 1) / 2
  PARAMETER_VECTOR(log_process_sd);  // recruitment, survival, F
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_extra_sd);
  PARAMETER_VECTOR(log_R);
  PARAMETER_VECTOR(log_N);
  PARAMETER_VECTOR(log_F);

  int years = removals.size(), first = log_slope.size();
  vector<Type> R = exp(log_R), N = exp(log_N), F = exp(log_F);
  vector<Type> process_sd = exp(log_process_sd), extra_sd = exp(log_extra_sd);
  Type value = 3 * years * log(2 * M_PI) / 2;  // cancels that of TMB's integral
  value += penalty(process_sd(0), 0.5) + penalty(process_sd(1), 0.15) + penalty(process_sd(2), 0.3);

  Type rho = 0, before = 0;
  if (logit_rho.size()) rho = 2 * invlogit(logit_rho(0)) - 1, value -= log(1 - rho * rho);
  for (int t = first; t < years; t++) {
    Type median = log_level;
    if (first) median = log_slope(0) + log_N(t - 1) - N(t - 1) * exp(log_slope(0) - log_level - 1);
    Type deviation = log_R(t) - median;
    if (t == first) value += normal(deviation, process_sd(0));
    else value += normal(deviation - rho * before, process_sd(0) * sqrt(1 - rho * rho));
    before = deviation;
  }

  Type per_recruit = exp(-M - selectivity * F(0)) / (1 - exp(-M - F(0)));
  value += normal(log_N(0) - log_R(0) - log(per_recruit), Type(1));
  Type fished = 0, sum_log_F = 0;
  for (int t = 0; t < years; t++)
    if (removals(t) == 0) F(t) = 0;
    else fished += 1, sum_log_F += log_F(t);
  if (F_prior.size()) value += normal((sum_log_F / fished - log(F_prior(0))) / F_prior(1), Type(1));

  vector<Type> Za = M + F, Zr = M + selectivity * F;
  vector<Type> adults_left = N * exp(-Za), recruits_left = R * exp(-Zr);
  vector<Type> caught = F / Za * (N - adults_left) + selectivity * F / Zr * (R - recruits_left);
  for (int t = 0; t < years; t++) {
    if (removals(t) > 0) value += normal(log(removals(t) / caught(t)), catch_sd);
    if (t == 0) continue;
    value += normal(log_N(t) - log(adults_left(t - 1) + recruits_left(t - 1)), process_sd(1));
    value += normal(log_F(t) - log_F(t - 1), process_sd(2));
  }

  for (int s = 0; s < sd.size(); s++) {
    value += penalty(extra_sd(s), 0.15);
    Type total_sd = sqrt(sd(s) * sd(s) + extra_sd(s) * extra_sd(s));
    vector<Type> seen = is_adult(s) ? vector<Type>(log_N - timing(s) * Za) : vector<Type>(log_R - timing(s) * Zr);
    if (which_q(s) >= 0) seen += log_q(which_q(s));
    for (int t = 0; t < years; t++)
      if (index(s, t) > 0) value += normal(log(index(s, t)) - seen(t), total_sd);
  }

  vector<Type> adults = N, recruits = R, abundance = N + R, fishing_mortality = F;
  vector<Type> exploitation_rate = caught / abundance, free_catchability = exp(log_q);
  Type mean_abundance = abundance.mean();
  ADREPORT(adults); ADREPORT(recruits); ADREPORT(abundance); ADREPORT(mean_abundance);
  ADREPORT(fishing_mortality); ADREPORT(exploitation_rate); ADREPORT(free_catchability);
  ADREPORT(process_sd); ADREPORT(extra_sd);
  return value;
}
