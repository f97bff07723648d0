// Normal effects behind cells of scores: split means, or the gamma or Bernoulli trials of a recording.
//
// Each effect is measured from its approximate posterior given the SDs and the coarser effects, as if every
// cell were a normal `guess`. This changes no density, and leaves z close to white noise whether the data
// say much about an effect or little. Split means are normal, so their effect with most levels is integrated out.
functions {
  // Of each level's cells, which `order` brings together.
  vector level_sums(vector cells, array[] int order, array[] int first_edge, array[] int last_edge) {
    vector[size(order) + 1] running = cumulative_sum(append_row(0, cells[order]));
    return running[last_edge] - running[first_edge];
  }
}
data {
  int<lower=1, upper=3> family;  // split means, gamma, Bernoulli
  int<lower=1> N;  // cells
  vector<lower=0>[N] trials;  // for split means, over their harmonic mean
  vector[N] average;
  real log_sum;  // of gamma scores

  int<lower=1> E;  // effects but the residual, those with few levels first
  int<lower=1, upper=E> S;  // the sampled ones
  int<lower=E> K;  // SDs: theirs, and that of a split mean or the gamma's coefficient of variation
  vector<lower=0>[K] prior_scale;
  vector<lower=0>[K] prior_df;
  real<lower=0> wall;
  vector<lower=0>[K] unit;
  vector<lower=0>[K] step;

  int<lower=1> U;  // levels of all effects
  array[E + 1] int offsets;
  array[E, N] int level;
  array[E, N] int by_level;  // the cells, sorted
  array[U] int first_edge;
  array[U] int last_edge;
  vector[N] guess;
  real guess_mean;
  real<lower=0> guess_mean_sd;
  array[E] vector[N] weight;  // of a cell in its level's mean
  matrix[U, K] noise_loading;  // gives the variance that finer effects add to that mean
  vector[U] noise_floor;
  vector[U] share_loading;  // how that variance changes as the residual stops depending on the counts
}
parameters {
  vector[K] x;  // as in gstudy.stan
  vector<lower=0, upper=1>[family == 1] share;  // of a split mean's residual that no further trials reduce
  real mean_z;
  vector[offsets[S + 1]] z;
}
transformed parameters {
  vector[K] stretch = step .* log1p_exp(x);
  vector[K] sd = unit .* sinh(stretch);
}
model {
  sd ~ student_t(prior_df, 0, prior_scale);
  target += -dot_self(square(square(sd / wall)));
  target += sum(log(cosh(stretch)) + log_inv_logit(x));

  // The effects' own means are left to the grand mean, whose prior is flat.
  vector[N] eta = rep_vector(guess_mean + guess_mean_sd * mean_z, N);
  vector[U] noise = noise_floor + noise_loading * square(sd);
  if (family == 1) {
    noise += share_loading * (share[1] * square(sd[K]));
  }
  for (e in 1 : S) {
    int a = offsets[e] + 1;
    int b = offsets[e + 1];
    vector[b - a + 1] precision = inv(noise[a : b]) + inv_square(sd[e]);
    vector[b - a + 1] inverse_sd = sqrt(precision);
    vector[b - a + 1] expected
      = level_sums(weight[e] .* (guess - eta), by_level[e], first_edge[a : b], last_edge[a : b])
        ./ (noise[a : b] .* precision);
    vector[b - a + 1] effect = expected + z[a : b] ./ inverse_sd;
    effect -= mean(effect);
    // z has one direction more than the centered effects need. It gets a standard normal density.
    target += -0.5 * (dot_self(effect) / square(sd[e]) + square(dot_product(z[a : b], inverse_sd)) / sum(precision))
              - (b - a) * log(sd[e]) - sum(log(inverse_sd)) + 0.5 * log(sum(precision));
    eta += effect[level[e]];
  }

  if (family == 1) {
    share ~ beta(0.5, 0.5);
    int first = offsets[E] + 1;
    vector[N] precision = inv_square(sd[K]) ./ (share[1] + (1 - share[1]) * inv(trials));
    vector[N] deviation = average - eta;
    vector[N] pull = precision .* deviation;
    vector[U - first + 1] evidence = level_sums(pull, by_level[E], first_edge[first : U], last_edge[first : U]);
    vector[U - first + 1] gain
      = 1 + square(sd[E]) * level_sums(precision, by_level[E], first_edge[first : U], last_edge[first : U]);
    target += 0.5 * (sum(log(precision)) - dot_product(pull, deviation) - sum(log(gain))
                     + square(sd[E]) * dot_product(evidence, evidence ./ gain));
  } else if (family == 2) {
    real shape = inv_square(sd[K]);
    target += sum(trials) * (shape * log(shape) - lgamma(shape))
              + shape * (log_sum - dot_product(trials, eta + average .* exp(-eta)));
  } else {
    target += dot_product(trials, average .* eta - log1p_exp(eta));
  }
}
