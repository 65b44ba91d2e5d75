/* Runs the plan and the gait, which set targets and contacts for the behaviors below them. */
#include "kf_qp.h"

void kf_store(kf_core *core, const kf_call *call) {
  if (!call) return;
  call->kernel->function(core->s, call->at, core->out);
  for (int i = 0; i < call->kernel->outputs; i++) core->s[call->places[i]] = core->out[i];
}

static void find_nearest(kf_core *core, const kf_stage *stage) {
  DAQPSettings settings;
  DAQPWorkspace work = kf_empty_problem(&core->qp, &settings, stage->size);
  int broken = 0;
  settings.iter_limit = 16 * KF_HORIZON;
  work.m = stage->rows;
  work.M = core->s + stage->M;
  work.dlower = core->s + stage->lower;
  work.dupper = core->s + stage->upper;
  work.x = work.u = core->s + stage->x;
  for (int i = 0; i < work.m; i++) {
    broken |= work.dlower[i] > 0 || work.dupper[i] < 0;
    work.sense[i] = SOFT;
    work.scaling[i] = 1;
  }
  kf_zero(work.x, work.n);
  if (broken && daqp_ldp(&work) < 0) kf_zero(core->s + stage->x, stage->size);
}

void kf_run_stages(kf_core *core) {
  for (int i = 0; i < kf_program.stages; i++) {
    const kf_stage *stage = kf_program.stage + i;
    if (core->s[stage->when] == 0) continue;
    if (stage->store)
      kf_store(core, stage->store);
    else
      find_nearest(core, stage);
  }
}
