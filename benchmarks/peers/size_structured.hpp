// A stock by size with given growth: two seasons, one fleet, and surveys in June and September.
// The equations are those of Cao, Chen and Richards (2017), as set up for North Carolina.

template <class Type>
vector<Type> logistic(const vector<Type>& width, Type midpoint, Type slope) {
  return Type(1) / (Type(1) + exp(slope * (midpoint - width)));
}

// A multinomial sample. Empty classes, and seasons without a sample, leave nothing on the tape.
template <class Type>
Type sample_cost(const vector<Type>& counts, const vector<Type>& seen) {
  if (counts.sum() == 0) return 0;
  Type value = 0, scale = 1 / seen.sum();
  for (int i = 0; i < counts.size(); i++)
    if (counts(i) > 0) value -= counts(i) * log(seen(i) * scale + Type(1e-11));
  return value;
}

template <class Type>
Type lognormal_cost(const vector<Type>& miss, const vector<Type>& cv) {
  return (log(cv) + Type(0.5) * (miss / cv).square()).sum();
}

template <class Type>
Type size_structured(objective_function<Type>* obj) {
  DATA_VECTOR(width);
  DATA_VECTOR(weight);
  DATA_VECTOR(maturity);
  DATA_VECTOR(first_shares);
  DATA_VECTOR(recruit_shares);  // by season
  DATA_SCALAR(M);               // a season
  DATA_ARRAY(growth);           // from, to, season
  DATA_VECTOR(log_catch);       // seasons in order of time
  DATA_VECTOR(catch_cv);
  DATA_MATRIX(catch_counts);    // class, season in order of time
  DATA_MATRIX(log_index);       // year, survey
  DATA_MATRIX(index_cv);
  DATA_MATRIX(june_counts);     // class, year
  DATA_MATRIX(september_counts);
  PARAMETER(log_first_total);
  PARAMETER(logit_second_class);
  PARAMETER_VECTOR(log_midpoint);  // June's rise, September's fall
  PARAMETER_VECTOR(log_slope);     // June's rise, September's rise, September's fall
  PARAMETER_VECTOR(log_power);
  PARAMETER_VECTOR(log_recruits);
  PARAMETER_VECTOR(log_F);

  int classes = width.size(), years = log_recruits.size();
  vector<Type> recruits = exp(log_recruits), F = exp(log_F), power = exp(log_power);
  vector<Type> midpoint = exp(log_midpoint), slope = exp(log_slope);
  vector<Type> fishery = logistic(width, Type(130), Type(0.15));
  fishery /= fishery(classes - 1);
  // Catchability takes up the height of a survey's curve, so neither is scaled to its peak.
  vector<Type> june = logistic(width, midpoint(0), slope(0));
  vector<Type> september =
      logistic(width, Type(150), slope(1)) * logistic(width, midpoint(1), -slope(2));
  vector<Type> spawning_weight = Type(0.5) * weight * maturity;
  Type first_class = 0.5 / (0.5 + invlogit(logit_second_class));

  vector<Type> N = exp(log_first_total) * first_shares;
  vector<Type> spawning_biomass(years), caught_weight(2 * years);
  matrix<Type> seen_weight(years, 2);
  Type value = 0;
  for (int t = 0; t < 2 * years; t++) {
    int year = t / 2, season = t % 2;
    Type entering = recruits(year) * recruit_shares(season);
    N(0) += entering * first_class;
    N(1) += entering * (1 - first_class);
    vector<Type> fishing = F(t) * fishery, Z = fishing + M;
    vector<Type> alive = N * exp(-Z), caught = (N - alive) * fishing / Z;
    caught_weight(t) = (caught * weight).sum();
    value += sample_cost<Type>(catch_counts.col(t), caught);
    if (season == 0) {
      spawning_biomass(year) = (alive * spawning_weight).sum();
    } else {
      vector<Type> early = N * june, late = N * exp(Type(-0.5) * Z) * september;
      seen_weight(year, 0) = (early * weight).sum();
      seen_weight(year, 1) = (late * weight).sum();
      value += sample_cost<Type>(june_counts.col(year), early);
      value += sample_cost<Type>(september_counts.col(year), late);
    }
    for (int to = 0; to < classes; to++) {
      N(to) = 0;
      for (int from = 0; from <= to; from++) N(to) += alive(from) * growth(from, to, season);
    }
  }

  value += lognormal_cost<Type>(log_catch - log(caught_weight), catch_cv);
  for (int s = 0; s < 2; s++) {
    vector<Type> miss = log_index.col(s).array() - power(s) * seen_weight.col(s).array().log();
    value += lognormal_cost<Type>(miss - miss.mean(), index_cv.col(s));
  }
  ADREPORT(spawning_biomass); ADREPORT(recruits); ADREPORT(F);
  return value;
}
