/* The loop. kfspec/links/loop.py starts it, and has checked its arguments.
 *
 * With --lockstep, a simulator gives the time and says how many packets it has sent, in a line of
 * the standard input for each cycle. Nothing else differs. */
#define _GNU_SOURCE
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>

#include "kf_deploy.h"

#define CALLING 0.001     /* s between commands while the robot is silent */
#define REPEATING 0.005   /* s after which a command is sent again, before the robot gives up */
#define SETTLING 2.0      /* s of damping before the program ends */
#define SIMULATOR 60.0    /* s for a packet that a simulator has sent */
#define MOST_AT_ONCE 1024 /* packets in a cycle */
#define PRIORITY 80       /* of SCHED_FIFO */

static volatile sig_atomic_t is_quitting;
static int is_lockstep;

static void quit(int signal) { is_quitting = signal; }

static double seconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* In lockstep, the time that other programs take is no part of a tick. */
static double stopwatch(void) {
  return seconds(is_lockstep ? CLOCK_THREAD_CPUTIME_ID : CLOCK_MONOTONIC);
}

static void require(const char *problem) {
  if (!problem) return;
  fprintf(stderr, "error: %s\n", problem);
  exit(2);
}

/* A program that was suspended or ended would leave the motors with their last torque. */
static void damp_on_signals(void) {
  const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGPIPE};
  for (size_t i = 0; i < sizeof endings / sizeof *endings; i++)
    sigaction(endings[i], &(struct sigaction){.sa_handler = quit}, NULL);
  signal(SIGTTIN, SIG_IGN);
  signal(SIGTTOU, SIG_IGN);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
}

/* Threads that start later inherit the priority, as those that receive for DDS must. */
static void ask_for_real_time(void) {
  if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = PRIORITY}))
    kf_note("warning: no real-time priority, so deadlines may be missed; see `ulimit -r`");
  mlockall(MCL_CURRENT);
}

/* The options of the route come first. */
static void start(char **arguments) {
  kf_route route = {0};
  int with_signals = 0;
  for (; *arguments && strcmp(*arguments, "--"); arguments++) {
    if (!strcmp(*arguments, "--lockstep"))
      is_lockstep = 1, route.patience = SIMULATOR;
    else if (!strcmp(*arguments, "--signals"))
      with_signals = 1;
    else if (!strcmp(*arguments, "--address"))
      route.address = *++arguments;
    else if (!strcmp(*arguments, "--port"))
      route.port = atoi(*++arguments);
    else if (!strcmp(*arguments, "--listen"))
      route.listen = atoi(*++arguments);
    else if (!strcmp(*arguments, "--interface"))
      route.interface = *++arguments;
    else if (!strcmp(*arguments, "--domain"))
      route.domain = atoi(*++arguments);
  }
  require(*arguments ? NULL : "this program is started by `kfspec deploy`");
  require(kfx_init(&kf_controller) == KFX_OK ? NULL : "the controller cannot start");
  require(kf_start_log(!is_lockstep, with_signals));
  if (!is_lockstep) ask_for_real_time();
  require(kf_link.open(&route));
  for (arguments++; *arguments;) {
    const char *kind = *arguments++;
    if (!strcmp(kind, "--gamepad")) {
      arguments += kf_add_sticks(arguments);
      continue;
    }
#ifdef KF_TOPICS
    require(kf_add_topic(&route, !strcmp(kind, "--pose"), arguments));
#endif
    arguments += 3;
  }
}

/* Takes all that has come, so that a backlog is never worked through. Returns how many packets. */
static int take_packets(int expected, int said[KF_WORDS], double *now) {
  kf_state state;
  int count = 0;
  for (; count < (is_lockstep ? expected : MOST_AT_ONCE); count++) {
    const kf_receipt receipt = kf_link.receive(&state, is_lockstep ? SIMULATOR
                                                       : count     ? 0
                                                                   : CALLING);
    if (!is_lockstep && !count) *now = seconds(CLOCK_MONOTONIC);
    if (receipt == KF_NOTHING) break;
    kf_take_state(receipt, &state, *now);
    kf_read_gamepad(kf_fresh_state(*now), said);
  }
  if (!count) kf_read_gamepad(kf_fresh_state(*now), said);
  return count;
}

static void note_the_robot(double now) {
  static int was_fresh;
  const int is_fresh = kf_fresh_state(now) != NULL;
  if (is_fresh && !was_fresh) kf_note("the robot is heard");
  was_fresh = is_fresh;
}

/* Returns whether there is to be another. */
static int cycle(void) {
  static double last_sent = -INFINITY;
  static int is_ending;
  int said[KF_WORDS] = {0}, expected = 0;
  double now = 0;
  kf_drive drives[KF_SLOTS];
  if (is_lockstep && !kf_await_clock(said, &now, &expected)) return 0;
  const int packets = take_packets(expected, said, &now);
  const double began = is_lockstep ? stopwatch() : now;
  if (!is_lockstep) kf_read_words(said);
#ifdef KF_TOPICS
  kf_read_topics(now);
#endif
  is_ending = said[KF_SAYS_QUIT] |= is_ending || is_quitting;
  kf_decide(said, now);
  note_the_robot(now);
  const int is_running = kf_now.mode == KF_RUNNING, has_ticked = kf_tick(now);
  const kf_state *state = kf_fresh_state(now);
  const double pause = !state ? CALLING : kf_damping_since() == now ? 0 : REPEATING;
  kf_now.sent = 0;
  if (packets || now - last_sent >= 0.99 * pause) {
    kf_command(drives);
    kf_now.sent = kf_link.send(drives, state);
    last_sent = now;
    for (int i = 0; i < KFX_NU; i++) kf_now.commanded[i] = drives[kf_motors[i].slot].torque;
  }
  if (is_running && has_ticked) {
    const double taken = stopwatch() - began;
    kf_now.overran += taken > KFX_PERIOD;
    kf_now.slowest = fmax(kf_now.slowest, taken);
  }
  if (is_lockstep || has_ticked || kf_now.notes[0]) kf_write_record();
  return !is_ending || now - kf_damping_since() < SETTLING;
}

int main(int count, char **arguments) {
  (void)count;
  damp_on_signals();
  start(arguments + 1);
  kf_now.tick = -1;
  if (!is_lockstep) kf_note("waiting in damping: say home, run, stop, quit, or set NAME NUMBERS");
  kf_write_record(); /* it is ready */
  while (cycle()) continue;
  kf_end_log();
  return 0;
}
