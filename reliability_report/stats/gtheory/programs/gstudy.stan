// The G-study of any design. gstudy_data.py reduces the scores to the sums below, in the terms of reduction.py.
//
// Balanced scores are independent blocks, the strata of the analysis of variance, and nothing else.
// For unbalanced scores the blocks are the patterns of observed cells. The effects of the wide side, the
// contrasts of the narrow side and the common effects are then integrated out, and the narrow totals sampled.
// Where cells are many and gaps few, it is cheaper to sample the missing scores, which leaves balanced ones.
// Loops run over cells and never over persons or trials: many small systems are solved at once, one a row.
functions {
  // Cholesky factors and forward substitution of n systems. On entry, element j is row j of every [A | B].
  // On return it is row j of [U | inverse(U') B], where U'U = A. What lies left of the diagonal is not used.
  array[] matrix eliminated(array[] matrix system, int n, int width) {
    array[size(system)] matrix[n, width] done = system;
    for (j in 1 : size(system)) {
      matrix[n, width - j + 1] row_j = system[j,  : , j : width];
      for (i in 1 : (j - 1)) {
        row_j -= done[i,  : , j : width] .* rep_matrix(done[i,  : , j], width - j + 1);
      }
      done[j,  : , j : width] = row_j .* rep_matrix(inv_sqrt(row_j[ : , 1]), width - j + 1);
    }
    return done;
  }

  // The normal equations of each row's standardized effects, eliminated. The effects load on the cells by
  // the first `rank` columns of `loads`. `information` holds a cells x cells matrix for each row.
  array[] matrix effect_equations(vector information, matrix evidence, matrix loads, int rank) {
    int n = rows(evidence);
    int cells = rows(loads);
    int width = cols(loads) + 1;
    matrix[n * cells, rank] weighted = to_matrix(information, n * cells, cells) * loads[ : , 1 : rank];
    matrix[n, rank] projected = evidence * loads[ : , 1 : rank];
    array[rank] matrix[n, width] system;
    for (j in 1 : rank) {
      system[j,  : , j : (width - 1)] = to_matrix(weighted[ : , j], n, cells) * loads[ : , j : (width - 1)];
      system[j,  : , j] = system[j,  : , j] + 1;  // the prior
      system[j,  : , width] = projected[ : , j];
    }
    return eliminated(system, n, width);
  }

  // What integrating out the effects adds to the deviance. Each row stands for `units` persons or trials.
  real integrated(array[] matrix equations, vector units, int width) {
    real deviance = 0;
    for (j in 1 : size(equations)) {
      deviance += 2 * dot_product(units, log(equations[j,  : , j]))
                  - dot_self(equations[j,  : , width]);
    }
    return deviance;
  }

  // A square root of a covariance over cells. In its eigenbasis the factor is diagonal, or nearly so.
  matrix root(matrix basis, matrix loading, vector covariance) {
    int rank = cols(basis);
    return basis * cholesky_decompose(to_matrix(loading * covariance, rank, rank)
                                      + diag_matrix(rep_vector(1e-14, rank)));
  }
}
data {
  int<lower=1> E;  // effects
  int<lower=1> A;  // parts
  int<lower=0> V;  // effects that covary between parts
  array[V] int covarying;
  vector<lower=0>[E * A] prior_scale;
  vector<lower=0>[E * A] prior_df;
  array[V] matrix[A, A] axes;  // rows: the sums of the parts to which the SDs and correlations refer
  vector<lower=0>[E * A] unit;
  vector<lower=0>[E * A] step;
  matrix[E * A, E * A] mixing;  // gives x its expected correlations, so that `unmixed` has none
  vector[A] mean_estimate;
  matrix[A * A, E * A * A] mean_loading;  // gives the grand means' covariance: exactly, if balanced

  // In a matrix with B * B columns, each row is a matrix stored column by column.
  int<lower=1> K;  // blocks
  int<lower=1> B;  // the size of the largest
  int<lower=1> D;  // distinct elements of the blocks' covariance matrices
  matrix[D, E * A * A] block_loading;
  array[B, K * B] int block_element;
  matrix[K, B * B] scatter;
  vector[K] entries;

  // The rows of either side come as weights on the few distinct elements of the blocks' inverses:
  // `counts` give their information, rows x cells x cells, and `sums` their evidence, rows x cells.
  int<lower=0> C;  // cells
  int<lower=0> J;
  array[J] int distinct;

  // Persons x the trials that have gaps x all cells, as places in the known scores and then the missing ones.
  int<lower=0> M;
  int<lower=0> O;
  int<lower=0> P;
  int<lower=0> U;
  int<lower=0> L;
  vector[O] known;
  array[U * P * L] int trials_first;
  array[P * U * L] int persons_first;
  matrix[P, L] other_trials;  // each person's sums over the trials without gaps
  matrix[K * B * B, 4 * L * L] to_strata;
  matrix[A, M] to_mean;

  int<lower=0> W;  // rows of the wide side; none if balanced
  int<lower=0> BW;  // the rank of its effects' covariance; BM and BN likewise
  int<lower=0> RW;  // the effects of one row, which are fewer if it has only one part; RN likewise
  matrix[C, BW] wide_basis;
  matrix[BW * BW, E * A * A] wide_loading;
  matrix[BW, RW] wide_effect;
  matrix[W * C * C, J] wide_counts;
  matrix[W * C, J] wide_sums;
  vector[W] wide_units;
  vector[W] wide_share;  // of the means in each row

  int<lower=0> F;  // contrasts between the levels of fixed facets
  matrix[C * C, J] all_counts;
  int<lower=0> BM;
  array[C] int cell_part;
  matrix[C, F] fixed;
  matrix[C, BM] common_basis;
  matrix[BM * BM, E * A * A] common_loading;

  int<lower=0> N;  // contrasts of the narrow side
  int<lower=0> BN;
  int<lower=0> RN;
  matrix[C, BN] narrow_basis;
  matrix[BN * BN, E * A * A] narrow_loading;
  matrix[BN, RN] narrow_effect;
  matrix[N * C * C, J] contrast_counts;
  matrix[N * C, J] contrast_sums;
  vector[N] contrast_units;

  int<lower=0> T;  // totals of the narrow side
  int<lower=0> Z;  // their directions other than the mean, which counts as a common effect
  matrix[T, Z] directions;
  matrix[T * C * C, J] total_counts;
  matrix[T * C, J] total_sums;
  vector[T] total_share;
  matrix[Z * C * C, J] guide_counts;
  matrix[Z * C, J] guide_sums;

  // Along the trials a person's pattern seldom changes. So the totals that each wide row meets are added up
  // by running sums, with a term only where an element of the inverse steps from one value to another.
  int<lower=0, upper=1> along_narrow;
  int<lower=0> H;  // kinds of step
  array[H] int step_from;
  array[H] int step_to;
  int<lower=0> S;  // terms
  array[S] int term_step;
  array[S] int term_total;
  array[(S > 0) * W * C] int first_term;
  array[(S > 0) * W * C] int last_term;
}
transformed data {
  array[E * A * A] int first_sd;
  array[E * A * A] int second_sd;
  vector[E * A * A] uncorrelated;
  array[C * C] int left;
  array[C * C] int right;
  array[B * B] int block_left;
  array[B * B] int block_right;
  matrix[B, B] identity = identity_matrix(B);
  matrix[BM + F, BM + F] common_prior = diag_matrix(append_row(rep_vector(1, BM), rep_vector(0, F)));
  matrix[W, C + 1] shares = append_col(rep_matrix(wide_share, C), rep_vector(1, W));
  for (n in 1 : (E * A * A)) {
    first_sd[n] = (n - 1) %/% A + 1;
    second_sd[n] = ((n - 1) %/% (A * A)) * A + (n - 1) % A + 1;
    uncorrelated[n] = first_sd[n] == second_sd[n];
  }
  for (n in 1 : (C * C)) {
    left[n] = (n - 1) % C + 1;
    right[n] = (n - 1) %/% C + 1;
  }
  for (n in 1 : (B * B)) {
    block_left[n] = (n - 1) % B + 1;
    block_right[n] = (n - 1) %/% B + 1;
  }
}
parameters {
  // An SD is linear in x where the data can barely detect it (below `unit`), and exponential in x above and
  // very near zero. That makes x nearly normal, whereas a log SD has a long tail that ends in a wall.
  vector[E * A] unmixed;
  array[V] cholesky_factor_corr[A] correlation_root;
  vector[A] mean_z;
  matrix[Z, RN] z;
  vector[M] missing;
}
transformed parameters {
  vector[E * A] x = mixing * unmixed;
  vector[E * A] stretch = step .* log1p_exp(x);
  vector[E * A] sd = unit .* sinh(stretch);
  vector[E * A * A] covariance = sd[first_sd] .* sd[second_sd] .* uncorrelated;
  for (v in 1 : V) {
    matrix[A, A] scaled
      = axes[v]' * (rep_matrix(segment(sd, (covarying[v] - 1) * A + 1, A), A) .* correlation_root[v]);
    covariance[((covarying[v] - 1) * A * A + 1) : (covarying[v] * A * A)] = to_vector(tcrossprod(scaled));
  }
  matrix[A, A] mean_root = cholesky_decompose(to_matrix(mean_loading * covariance, A, A));
  vector[A] grand_mean = mean_estimate + mean_root * mean_z;
  if (M > 0) {
    grand_mean += to_mean * missing;
  }
}
model {
  sd ~ student_t(prior_df, 0, prior_scale);
  // A wall far beyond the posterior. Past it rounding errors make false peaks, on which a chain can stick.
  target += -dot_self(square(sd ./ (1000 * (1 + prior_scale))));
  target += sum(log(cosh(stretch)) + log_inv_logit(x));
  for (v in 1 : V) {
    correlation_root[v] ~ lkj_corr_cholesky(1);
  }

  // Invert the blocks. The identity fills up those that are smaller than the largest.
  vector[D + 1] elements = append_row(block_loading * covariance, 1);
  array[B] matrix[K, 2 * B] blocks;
  for (j in 1 : B) {
    blocks[j] = append_col(to_matrix(elements[block_element[j]], K, B), rep_matrix(identity[j], K));
  }
  blocks = eliminated(blocks, K, 2 * B);
  matrix[K, B * B] inverses = rep_matrix(0, K, B * B);
  real deviance = 0;
  for (j in 1 : B) {
    matrix[K, B] whitening = blocks[j,  : , (B + 1) : (2 * B)];
    inverses += whitening[ : , block_left] .* whitening[ : , block_right];
    deviance += 2 * dot_product(entries, log(blocks[j,  : , j]));
  }
  deviance += sum(inverses .* scatter);

  if (M > 0) {
    vector[O + M] scores = append_row(known, missing);
    vector[U * P * L] table = scores[trials_first];
    matrix[P, L] by_person = other_trials + to_matrix(ones_row_vector(U) * to_matrix(table, U, P * L), P, L);
    matrix[U, L] by_trial = to_matrix(ones_row_vector(P) * to_matrix(scores[persons_first], P, U * L), U, L);
    matrix[L, 4 * L] products
      = append_col(append_col(crossprod(to_matrix(table, U * P, L)), crossprod(by_person)),
                   append_col(crossprod(by_trial), crossprod(rep_matrix(1, 1, P) * by_person)));
    deviance += dot_product(to_vector(inverses), to_strata * to_vector(products));
  }
  if (W == 0) {
    deviance += dot_self(mean_z);
  } else {
    vector[J] precision = to_vector(inverses)[distinct];
    matrix[W, C] wide_evidence = to_matrix(wide_sums * precision, W, C);
    if (RN > 0) {
      matrix[C, RN] narrow = root(narrow_basis, narrow_loading, covariance) * narrow_effect;
      if (N > 0) {
        deviance += integrated(
          effect_equations(contrast_counts * precision, to_matrix(contrast_sums * precision, N, C), narrow, RN),
          contrast_units, RN + 1);
      }
      if (Z > 0) {
        // z is measured from the effects' approximate posterior given the covariances. This changes no
        // density, and leaves z close to white noise whether the data say much about them or little.
        array[RN] matrix[Z, RN + 1] guide
          = effect_equations(guide_counts * precision, to_matrix(guide_sums * precision, Z, C), narrow, RN);
        matrix[Z, RN] standard;
        matrix[Z, RN] pivots;
        for (back in 1 : RN) {
          int j = RN + 1 - back;
          vector[Z] rest = z[ : , j] + guide[j,  : , RN + 1];
          for (i in (j + 1) : RN) {
            rest -= guide[j,  : , i] .* standard[ : , i];
          }
          pivots[ : , j] = guide[j,  : , j];
          standard[ : , j] = rest ./ guide[j,  : , j];
        }
        deviance += dot_self(to_vector(standard)) + 2 * sum(log(pivots));

        // Take the sampled effects from the scores.
        matrix[T, C] totals = directions * standard * narrow';
        deviance += dot_product(total_counts * precision, to_vector(totals[ : , left] .* totals[ : , right]))
                    - 2 * dot_product(total_sums * precision, to_vector(totals));
        vector[T * C] group_sums = to_vector(totals .* rep_matrix(total_share, C));
        if (along_narrow) {
          group_sums = cumulative_sum(group_sums);  // each cell's add up to zero, so the next starts afresh
        }
        vector[J + 1] values = append_row(0, precision);
        vector[H] steps = values[step_to] - values[step_from];
        vector[S] met = cumulative_sum(steps[term_step] .* group_sums[term_total]);
        wide_evidence -= to_matrix(met[last_term] - met[first_term], W, C) .* rep_matrix(wide_share, C);
      }
    }

    // The wide side, and what is then known about the cells' means.
    matrix[C, RW] wide_loads = root(wide_basis, wide_loading, covariance) * wide_effect;
    array[RW] matrix[W, RW + C + 1] wide
      = effect_equations(wide_counts * precision, wide_evidence, append_col(wide_loads, identity_matrix(C)), RW);
    deviance += integrated(wide, wide_units, RW + C + 1);
    matrix[C + 1, C + 1] explained = rep_matrix(0, C + 1, C + 1);
    for (j in 1 : RW) {
      explained += crossprod(wide[j,  : , (RW + 1) : (RW + C + 1)] .* shares);
    }
    matrix[C, C] information = to_matrix(all_counts * precision, C, C) - explained[1 : C, 1 : C];
    vector[C] evidence = (wide_share' * wide_evidence)' - explained[1 : C, C + 1];

    // The grand means are sampled, and the common effects and fixed contrasts integrated out. Both the
    // means and the contrasts have flat priors.
    vector[C] cell_mean = grand_mean[cell_part];
    vector[C] pull = information * cell_mean;
    deviance += dot_product(cell_mean, pull - 2 * evidence) - 2 * sum(log(diagonal(mean_root)));
    matrix[C, BM + F] loads = append_col(root(common_basis, common_loading, covariance), fixed);
    matrix[BM + F, BM + F] half = 0.5 * (loads' * information * loads);
    matrix[BM + F, BM + F] factor = cholesky_decompose(half + half' + common_prior);
    deviance += 2 * sum(log(diagonal(factor)))
                - dot_self(mdivide_left_tri_low(factor, loads' * (evidence - pull)));
  }
  target += -0.5 * deviance;
}
