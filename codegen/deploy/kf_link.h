/* A link: one robot's protocol, in one C file. It knows slots, and nothing of a robot's joints. */
#ifndef KF_LINK_H
#define KF_LINK_H

#include <stdint.h>

#define KF_SLOTS 35    /* the most of any link */
#define KF_CHANNELS 20 /* likewise */

/* Where the robot is. */
typedef struct {
  const char *address;   /* UDP: IPv4, in numbers */
  int port, listen;      /* UDP: the robot's, and this computer's; 0 is any */
  const char *interface; /* DDS: NULL for loopback */
  int domain;
  double patience; /* s to wait for a peer that is known to be there */
} kf_route;

/* One packet from the robot, in SI units and at the joints. Its numbers may be anything. */
typedef struct {
  uint32_t count;    /* the robot's clock, in `kf_link.period` */
  double round_trip; /* since the last command that the robot has had; 0 if it does not say */
  const char *fault; /* why the robot says that it cannot be driven, or NULL */
  const char *stop;  /* why its own stop is in force, or NULL */
  double position[KF_SLOTS], velocity[KF_SLOTS], torque[KF_SLOTS];
  double gyro[3], accelerometer[3];
  double orientation[4]; /* w, x, y, z: from the IMU to a world with z up */
  double channel[KF_CHANNELS];
} kf_state;

/* A motor gives torque + stiffness (position - measured) - damping velocity. All are finite. */
typedef struct {
  int is_on;
  double torque, position, stiffness, damping;
  double lower, upper; /* of that sum */
} kf_drive;

typedef enum { KF_NOTHING, KF_GARBLED, KF_RECEIVED } kf_receipt;

extern const struct kf_link {
  double period;       /* s of one count */
  uint32_t last_count; /* after which it starts again from 0 */

  /* Returns NULL, or what went wrong. */
  const char *(*open)(const kf_route *route);

  /* Takes the oldest packet, and waits up to `patience` seconds for one. */
  kf_receipt (*receive)(kf_state *state, double patience);

  /* Never blocks, and returns whether it has sent. `state` is NULL if the latest is stale. */
  int (*send)(const kf_drive drives[KF_SLOTS], const kf_state *state);
} kf_link;

#endif
