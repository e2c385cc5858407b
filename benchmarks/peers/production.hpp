// A Pella-Tomlinson pool with process error and one index, with the default priors of Pedersen and
// Berg (2017). The pool and the catch are in units of the mean catch.

template <class Type>
Type production(objective_function<Type>* obj) {
  DATA_VECTOR(log_catch);
  DATA_VECTOR(log_index);  // at the start of each year
  DATA_INTEGER(steps);
  PARAMETER(log_msy);
  PARAMETER(log_rate);
  PARAMETER(log_shape);
  PARAMETER_VECTOR(log_sd);  // growth, changes in F, the catch, the index
  PARAMETER(log_q);
  PARAMETER_VECTOR(log_pool);
  PARAMETER_VECTOR(log_F);

  Type n = exp(log_shape), r = exp(log_rate), dt = 1.0 / steps;
  Type log_capacity = log_msy - log_rate + log_shape * n / (n - 1);
  vector<Type> sd = exp(log_sd), step_sd = sd * sqrt(dt), caught(log_catch.size());
  vector<Type> abundance(log_catch.size()), fishing_mortality(log_catch.size());
  caught.setZero(); fishing_mortality.setZero();
  Type value = -dnorm(log_F(0), Type(log(0.8)), Type(10), true);
  for (int t = 0; t < log_F.size(); t++) {
    Type F = exp(log_F(t)), growth = r / (n - 1) * (1 - exp((n - 1) * (log_pool(t) - log_capacity)));
    value -= dnorm(log_pool(t + 1), log_pool(t) + (growth - F - sd(0) * sd(0) / 2) * dt, step_sd(0), true);
    if (t) value -= dnorm(log_F(t), log_F(t - 1), step_sd(1), true);
    caught(t / steps) += exp(log_F(t) + log_pool(t)) * dt;
    fishing_mortality(t / steps) += F * dt;
  }
  for (int year = 0; year < log_catch.size(); year++) {
    value -= dnorm(log_catch(year), log(caught(year)), sd(2), true);
    value -= dnorm(log_index(year), log_q + log_pool(year * steps), sd(3), true);
    abundance(year) = exp(log_pool(year * steps));
  }
  value -= dnorm(log_shape, Type(log(2)), Type(2), true);
  value -= dnorm(log_sd(3), log_sd(0), Type(2), true) + dnorm(log_sd(2), log_sd(1), Type(2), true);
  value -= dnorm(log_pool(0) - log_capacity, Type(log(0.8)), Type(10), true);
  ADREPORT(abundance); ADREPORT(fishing_mortality);
  return value;
}
