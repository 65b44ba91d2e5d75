/* Runs the plan and the gait, which set targets and contacts for the behaviors below them. */
#include <daqp/daqp.h>

#include "kf_linear.h"

#define MOST_ROWS (4 * KF_HORIZON)
#define MOST_ACTIVE (KF_HORIZON + MOST_ROWS + 1)

void kf_store(kf_core *core, const kf_call *call) {
  if (!call) return;
  call->kernel->function(core->s, call->at, core->out);
  for (int i = 0; i < call->kernel->outputs; i++) core->s[call->places[i]] = core->out[i];
}

static void project(double *s, const kf_stage *stage) {
  double lam[2][MOST_ACTIVE], D[MOST_ACTIVE], xldl[MOST_ACTIVE], zldl[MOST_ACTIVE];
  double L[MOST_ACTIVE * (MOST_ACTIVE + 1) / 2], scaling[MOST_ROWS];
  int sense[MOST_ROWS], active[MOST_ACTIVE], broken = 0;
  kf_zero(s + stage->x, stage->size);
  for (int i = 0; i < stage->rows; i++) {
    broken |= s[stage->lower + i] > 0 || s[stage->upper + i] < 0;
    sense[i] = SOFT;
    scaling[i] = 1;
  }
  if (!broken) return;
  DAQPSettings settings;
  DAQPWorkspace work;
  memset(&work, 0, sizeof work);
  memset(&settings, 0, sizeof settings);
  settings.primal_tol = KF_QP_TOLERANCE;
  settings.dual_tol = DEFAULT_DUAL_TOL;
  settings.zero_tol = 1e-13;
  settings.pivot_tol = DEFAULT_PIVOT_TOL;
  settings.cycle_tol = DEFAULT_CYCLE_TOL;
  settings.iter_limit = 4 * MOST_ROWS;
  settings.fval_bound = DAQP_INF;
  settings.rho_soft = 1;
  work.settings = &settings;
  work.n = stage->size;
  work.m = stage->rows;
  work.M = s + stage->M;
  work.dlower = s + stage->lower;
  work.dupper = s + stage->upper;
  work.scaling = scaling;
  work.sense = sense;
  work.x = work.u = s + stage->x;
  work.lam = lam[0];
  work.lam_star = lam[1];
  work.L = L;
  work.D = D;
  work.xldl = xldl;
  work.zldl = zldl;
  work.WS = active;
  work.sing_ind = EMPTY_IND;
  if (daqp_ldp(&work) < 0) kf_zero(s + stage->x, stage->size);
}

void kf_run_stages(kf_core *core) {
  for (int i = 0; i < kf_program.stages; i++) {
    const kf_stage *stage = kf_program.stage + i;
    if (core->s[stage->when] == 0) continue;
    if (stage->store)
      kf_store(core, stage->store);
    else
      project(core->s, stage);
  }
}
