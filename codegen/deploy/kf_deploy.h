/* The loop of `kfspec deploy`: docs/deploy.md.
 *
 * A cycle takes the packets that have come and the operator's words, decides the mode, steps the
 * controller if a tick is due, and answers. Ticks follow the robot's clock, and timeouts this
 * computer's: `now`, in s. */
#ifndef KF_DEPLOY_H
#define KF_DEPLOY_H

#include "kf_link.h"
#include "kfx_controller.h"

typedef enum { KF_DAMPING, KF_EASING, KF_HOME, KF_RUNNING } kf_mode;

/* The operator's words. The gamepad has a button for each of the first three. */
enum { KF_SAYS_HOME, KF_SAYS_RUN, KF_SAYS_STOP, KF_SAYS_QUIT, KF_WORDS };

/* The robot, as kfspec/links/tables.py writes it. */
typedef struct {
  int slot;
  double lowest, highest; /* that a reading can be */
} kf_encoder;

typedef struct {
  int slot, q;
  double gear;         /* from the controller's command to the torque at the joint */
  double lower, upper; /* of that torque */
  double standing;     /* the torque that holds it at home, on its feet */
  double stiffness, damping;
} kf_motor;

typedef struct {
  const char *name;
  double lower, upper;
  int terms[KFX_NQ]; /* how often each reading is in the sum */
} kf_range;

extern const kf_range kf_ranges[];
extern const int kf_range_count;
extern const kf_encoder kf_encoders[KFX_NQ];
extern const kf_motor kf_motors[KFX_NU];
extern const int kf_buttons[KF_SAYS_QUIT]; /* channels */
extern const double kf_timeout;            /* s after which data is stale */
extern const double kf_up[3];              /* in the IMU's axes, at home */
extern const double kf_least_upright;      /* the cosine of the tilt of a fall */
extern const int kf_signal_count;
extern const int kf_logged[], kf_logged_count; /* the signals that are reported in real time */
int kf_is_down(const double *signals);         /* whether the estimate is as low as after a fall */

/* What each cycle reports. kfspec/links/loop.py has the same layout. */
typedef struct {
  double tick; /* of the robot's clock; -1 in a cycle without one, which has no signals */
  double mode, sent, faults;
  double ticks, skipped, overran, slowest; /* while it runs */
  double margin, nearest; /* likewise: the least inside a safe range, and which that is */
  double received, lost, garbled, repeated, late, unlogged;
  double q[KFX_NQ], v[KFX_NV], torque[KFX_NU], gyro[3], accelerometer[3], orientation[4];
  double commanded[KFX_NU]; /* torques, without the feedback of easing and damping */
  char notes[1024];         /* lines for the operator */
} kf_record;

/* states.c: the stream of states, in order and without the unsound ones. */
typedef struct {
  kf_state latest;
  int64_t clock;            /* of `latest`, in counts since the first */
  double heard;             /* when it came; -INFINITY before the first */
  const char *fault;        /* that this cycle has met */
  double specific_force[3]; /* the mean since the last tick, so that no impact falls between two */
  int samples;
} kf_stream;

void kf_take_state(kf_receipt receipt, const kf_state *state, double now);
const kf_state *kf_fresh_state(double now); /* NULL if it is stale */
const char *kf_stream_trouble(double now);  /* why the robot cannot be driven now, or NULL */

/* modes.c */
void kf_decide(const int said[KF_WORDS], double now);
int kf_tick(double now); /* if one is due, which it returns */
void kf_command(kf_drive drives[KF_SLOTS]);
double kf_damping_since(void);

/* ranges.c */
void kf_watch_ranges(int is_first_step);

/* inputs.c: values outlast the reset at `run`, and are forgotten on the way back to damping. */
const char *kf_set_input(const char *name, const double *numbers, int count); /* NULL, or why not */
int kf_input_size(const char *name);
void kf_restore_inputs(void);
void kf_forget_inputs(void);

/* operator.c */
int kf_add_sticks(char **arguments); /* NAME, then CHANNEL SCALE OFFSET for each entry; how many */
void kf_read_gamepad(const kf_state *state, int said[KF_WORDS]);
void kf_read_words(int said[KF_WORDS]);
int kf_await_clock(int said[KF_WORDS], double *now, int *packets); /* 0 at the end of the input */

/* topics.c */
const char *kf_add_topic(const kf_route *route, int is_pose, char **input_topic_and_frame);
void kf_read_topics(double now);

/* log.c */
const char *kf_start_log(int is_real_time, int with_signals);
void kf_note(const char *format, ...) __attribute__((format(printf, 1, 2)));
void kf_write_record(void);
void kf_end_log(void);

/* signals.c */
const double *kf_signals_of(const kfx_controller *controller);

extern kfx_controller kf_controller;
extern kf_record kf_now; /* this cycle's */
extern kf_stream kf_states;

#endif
