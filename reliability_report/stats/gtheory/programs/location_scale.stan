// A score that is the sum of its parts' means, with SDs that are log-linear in the covariates' terms.
//
// A cell is a person on one occasion, in one bin of the covariates that change from trial to trial. Cells are
// stored with persons running fastest, then occasions, then bins. The persons' effects on the mean are integrated
// out, by rank-one updates of each person's weighted cross-products.
functions {
  // The sum of a vector's equally long stretches.
  vector folded(vector values, int length) {
    int n = rows(values) %/% length;
    return n == 1 ? values : to_matrix(values, length, n) * rep_vector(1, n);
  }

  // Weights times an SD that is log-linear in the terms.
  vector scaled(vector weight, real sd, matrix terms, vector slope) {
    return sd * (cols(terms) > 0 ? weight .* exp(terms * slope) : weight);
  }

  // Standard normal effects, shifted and scaled toward their approximate posterior, as in subject_level.stan.
  vector standard_lp(vector z, real sd, vector precision, vector estimate) {
    vector[rows(z)] gain = 1 + square(sd) * precision;
    vector[rows(z)] effect = z ./ sqrt(gain) + sd * (precision .* estimate) ./ gain;
    target += -0.5 * (dot_self(effect) + sum(log(gain)));
    return effect;
  }
}
data {
  int<lower=1> P;  // persons
  int<lower=1> O;  // occasions
  int<lower=1> B;  // bins
  int<lower=1> K;  // parts
  int<lower=0> Q;  // terms: the covariates, and their product
  int<lower=0> W;  // covariates that change from trial to trial

  vector[P * O * B] score;
  vector[P * O * B] complete;  // 1 where every part has a trial
  matrix[P * O * B, Q] terms;
  array[W] int changing;
  matrix[P * O * B, O - 1] occasion_contrasts;  // orthonormal over occasions
  array[K] matrix[P * O * B, Q] part_terms;
  matrix[P * O * B, K] inverse_count;
  matrix[P * O * B, K] df;
  matrix[P * O * B, K] squares;

  // The SDs of person, person x occasion and occasion as far as they exist, then of the persons' W slopes.
  int<lower=1> E;
  int<lower=0, upper=1> random_occasions;
  real<lower=0> fixed_occasion_sd;
  vector<lower=0>[E] prior_scale;
  vector<lower=0>[E] prior_df;
  vector<lower=0>[K] residual_prior_scale;
  real<lower=0> spread_prior_scale;
  real<lower=0> slope_prior_scale;
  real<lower=0> mean_prior_scale;

  // These guide the sampler and change no posterior.
  vector<lower=0>[E + 1] unit;
  vector<lower=0>[E + 1] step;
  array[O * K] int richest_first;
  array[O * K] matrix[P, Q] recording_terms;
  matrix[P, O * K] log_sd_precision;
  matrix[P, O * K] log_sd_estimate;
  vector[O - 1] occasion_precision;
  vector[O - 1] occasion_estimate;
}
transformed data {
  int R = P * O;
  int C = R * B;
  int retest = O > 1;
  int L = 1 + W;  // a person's effects
}
parameters {
  vector[E + 1] x;  // the SDs on the scale of gstudy.stan, then the SD of the log residual SDs
  real intercept;
  vector[Q] mean_slope;
  vector[O - 1] z_occasion;
  vector[K] log_typical;
  matrix[Q, K] residual_slope;
  matrix[Q, 1 + retest] person_slope;
  vector<lower=0, upper=1>[O * K > 1] alike;  // the correlation of a person's log residual SDs
  matrix[P, O * K] z;
}
transformed parameters {
  vector[E + 1] stretch = step .* log1p_exp(x);
  vector[E + 1] sds = unit .* sinh(stretch);
  matrix[P, O * K] own;  // log residual SDs less what the covariates predict, by occasion within part
  {
    real rho = sum(alike);
    vector[P] earlier = rep_vector(0, P);
    for (i in 1:(O * K)) {
      int m = richest_first[i];
      int k = 1 + (m - 1) %/% O;
      real pull = i > 1 ? rho / (1 + (i - 2) * rho) : 0;
      real sd = sds[E + 1] * sqrt(1 - (i - 1) * rho * pull);
      vector[P] expected = log_typical[k] + pull * earlier;
      vector[P] estimate = log_sd_estimate[:, m] - expected;
      if (Q > 0) estimate -= recording_terms[m] * residual_slope[:, k];
      own[:, m] = expected + sd * standard_lp(z[:, m], sd, log_sd_precision[:, m], estimate);
      earlier += own[:, m] - log_typical[k];
    }
  }
}
model {
  sds[1:E] ~ student_t(prior_df, 0, prior_scale);
  target += -dot_self(square(sds[1:E] ./ (1000 * (1 + prior_scale))));  // the wall of gstudy.stan
  sds[E + 1] ~ normal(0, spread_prior_scale);
  exp(log_typical) ~ student_t(3, 0, residual_prior_scale);
  target += sum(log(cosh(stretch)) + log_inv_logit(x)) + sum(log_typical);  // their Jacobians
  intercept ~ normal(0, mean_prior_scale);
  if (Q > 0) {
    mean_slope ~ normal(0, mean_prior_scale);
    to_vector(residual_slope) ~ normal(0, slope_prior_scale);
    to_vector(person_slope) ~ normal(0, slope_prior_scale);
  }

  // The trials about their cell's mean.
  vector[C] error = rep_vector(0, C);
  for (k in 1:K) {
    vector[C] log_sd = to_vector(rep_matrix(to_vector(own[:, ((k - 1) * O + 1):(k * O)]), B));
    if (Q > 0) log_sd += part_terms[k] * residual_slope[:, k];
    vector[C] variance = exp(2 * log_sd);
    target += -dot_product(df[:, k], log_sd) - 0.5 * sum(squares[:, k] ./ variance);
    error += variance .* inverse_count[:, k];
  }
  target += -0.5 * dot_product(complete, log(error));

  // The cells' means. A column is what one standard normal effect adds to them; the last is what is left.
  vector[C] weight = complete ./ sqrt(error);
  vector[C] left = score - intercept;
  if (Q > 0) left -= terms * mean_slope;
  if (retest) {
    real sd = random_occasions ? sds[3] : fixed_occasion_sd;
    left -= occasion_contrasts * (sd * standard_lp(z_occasion, sd, occasion_precision, occasion_estimate));
  }
  array[L + 1] vector[C] column;
  column[1] = scaled(weight, sds[1], terms, person_slope[:, 1]);
  for (w in 1:W) column[1 + w] = sds[E - W + w] * (weight .* terms[:, changing[w]]);
  column[L + 1] = weight .* left;

  array[L + 1] vector[R] by_recording;
  if (retest) {
    vector[C] loading = scaled(weight, sds[2], terms, person_slope[:, 2]);
    vector[R] root = sqrt(1 + folded(square(loading), R));
    target += -sum(log(root));
    for (i in 1:(L + 1)) by_recording[i] = folded(loading .* column[i], R) ./ root;
  }
  array[L, L + 1] vector[P] by_person;  // the rows of a Cholesky factor
  for (i in 1:L) {
    for (j in i:(L + 1)) {
      vector[P] product = folded(column[i] .* column[j], P);
      if (retest) product -= folded(by_recording[i] .* by_recording[j], P);
      for (h in 1:(i - 1)) product -= by_person[h, i] .* by_person[h, j];
      by_person[i, j] = i == j ? sqrt(1 + product) : product ./ by_person[i, i];
    }
    target += 0.5 * dot_self(by_person[i, L + 1]) - sum(log(by_person[i, i]));
  }
  target += -0.5 * dot_self(column[L + 1]);
  if (retest) target += 0.5 * dot_self(by_recording[L + 1]);
}
