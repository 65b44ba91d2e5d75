/* Runs the plan and the gait, which set targets and contacts for the behaviors below them. */
#include "kf_qp.h"

void kf_store(kf_core *core, const kf_call *call) {
  if (!call) return;
  kf_evaluate(core, call);
  for (int i = 0; i < call->kernel->outputs; i++) core->s[call->places[i]] = core->out[i];
}

static void solve_least_distance(kf_core *core, const kf_update *update) {
  DAQPSettings settings;
  DAQPWorkspace work = kf_empty_problem(&core->qp, &settings, update->size);
  int broken = 0;
  settings.iter_limit = 16 * KF_HORIZON;
  work.m = update->rows;
  work.M = core->s + update->M;
  work.dlower = core->s + update->lower;
  work.dupper = core->s + update->upper;
  work.x = work.u = core->s + update->x;
  for (int i = 0; i < work.m; i++) {
    broken |= work.dlower[i] > 0 || work.dupper[i] < 0;
    work.sense[i] = SOFT;
    work.scaling[i] = 1;
  }
  kf_zero(work.x, work.n);
  if (broken && daqp_ldp(&work) < 0) kf_zero(core->s + update->x, update->size);
}

void kf_run_updates(kf_core *core, const kf_update *updates, int count) {
  for (int i = 0; i < count; i++) {
    const kf_update *update = updates + i;
    if (core->s[update->when] == 0) continue;
    if (update->store)
      kf_store(core, update->store);
    else if (update->routine)
      update->routine(core->s, update->at);
    else
      solve_least_distance(core, update);
  }
}
